// This file builds the KP1000's replies in the PRIVATE protocol, and holds its TRANS mode.

package sim

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// kpReplyFields returns the fields of a KP1000's reply to a PRIVATE text, or its NAK code.
func kpReplyFields(d *Device, request string) (fields []string, code int) {
	switch request {
	case " 1, 1,":
		return kpLiveFields(d), 0
	case " 1, 2,":
		return kpInForceFields(d), 0
	case " 1, 6,":
		return kpHardwareFields(d), 0
	case " 1, 7,":
		return kpLockFields(d), 0
	case " 1, 8,":
		return kpStatus1Fields(d), 0
	case " 1, 9,":
		return kpStatus2Fields(d), 0
	}
	switch {
	case len(request) == 12 && strings.HasPrefix(request, " 1, 4,") && request[8] == ',' && request[11] == ',':
		return kpSettingFields(d, request[6:8], request[9:11])
	case strings.HasPrefix(request, " 1, 3,"), strings.HasPrefix(request, " 1, 5,"):
		return nil, 55 // no program steps are stored
	case strings.HasPrefix(request, " 1, 4,"):
		return nil, 12
	case strings.HasPrefix(request, " 1,"):
		return nil, 11
	}
	return nil, 10
}

// privateNumber writes counts with their decimal point in a field of 8 characters.
func privateNumber(counts, decimals int) string {
	return fmt.Sprintf("%8.*f", decimals, float64(counts)/math.Pow10(decimals))
}

// privateLiveNumber is privateNumber for the PV and SV, which lose their last digit beyond 6 characters.
func privateLiveNumber(counts, decimals int) string {
	text := strings.TrimSpace(privateNumber(counts, decimals))
	if len(text) > 6 {
		text = text[:len(text)-1]
	}
	return fmt.Sprintf("%8s", text)
}

func intFields(first string, numbers ...int) []string {
	fields := []string{first}
	for _, n := range numbers {
		fields = append(fields, strconv.Itoa(n))
	}
	return fields
}

// kpPrivatePVStatus is the PV status of the PRIVATE protocol, which has a code for a hardware fault.
func kpPrivatePVStatus(d *Device) int {
	if d.word(Input, kpFault) != 0 {
		return 4
	}
	return d.word(Input, kpPVStatus)
}

func kpLiveFields(d *Device) []string {
	input := func(address int) int { return d.word(Input, address) }
	decimals := d.word(Holding, kpPVDecimals)
	pv := privateLiveNumber(input(kpPV), decimals)
	if status := input(kpPVStatus); status == 1 || status == 2 {
		pv = privateLiveNumber(9999, decimals)
	}
	separator := ","
	if d.word(KPPanel, KPPointInTime) != 0 {
		separator = "."
	}
	return []string{
		" 1", fmt.Sprintf("%2d,%2d,%d", input(kpPattern), input(kpPattern+1), kpPrivatePVStatus(d)),
		pv, privateLiveNumber(input(kpSP), d.word(Holding, kpSPDecimals)),
		fmt.Sprintf("%d,%d,%3d%s%2d", input(129)+1, 3-input(130), input(127), separator, input(128)),
		strconv.Itoa(input(kpMVStatus)), privateNumber(input(kpMV), 1), strconv.Itoa(input(107)), privateNumber(input(106), 1),
	}
}

// kpInForceFields returns the settings in force: target, PID constants, alarm limits and output limits.
func kpInForceFields(d *Device) []string {
	spDecimals := d.word(Holding, kpSPDecimals)
	pvDecimals := d.word(Holding, kpPVDecimals)
	fields := []string{" 2"}
	for _, f := range []struct{ address, decimals int }{
		{kpTarget, spDecimals}, {113, 1}, {114, 0}, {115, 0},
		{109, spDecimals}, {110, spDecimals}, {111, spDecimals}, {112, spDecimals},
		{116, 1}, {117, 1}, {119, 1}, {120, pvDecimals + 1}, {113, 1}, {114, 0}, {115, 0},
	} {
		fields = append(fields, privateNumber(d.word(Input, f.address), f.decimals))
	}
	return fields
}

func kpHardwareFields(d *Device) []string {
	setter := d.word(KPPanel, KPSetter)
	return intFields(" 6", 1+setter, 1-setter, 1, d.word(KPPanel, KPOutput2), 0, d.word(KPPanel, KPTimeSignals), 0, 0,
		boolToInt(d.word(Input, 130) == 2))
}

func kpLockFields(d *Device) []string {
	locks := []int{boolToInt(d.word(Holding, 9532) == 1)}
	for mode := range 9 {
		locks = append(locks, d.word(Input, 140)>>mode&1)
	}
	return intFields(" 7", locks...)
}

func kpStatus1Fields(d *Device) []string {
	alarms := " 8"
	for alarm := range 4 {
		at := kpAlarmBits + 2*alarm
		alarms += fmt.Sprintf(",%d%d", d.word(Discrete, at+1), d.word(Discrete, at))
	}
	flags := []int{d.word(KPPanel, KPWaitAlarm), kpPrivatePVStatus(d)}
	for signal := range 5 {
		flags = append(flags, ^d.word(Input, kpSignals)>>signal&1)
	}
	return intFields(alarms, flags...)
}

func kpStatus2Fields(d *Device) []string {
	state := d.word(Holding, kpRunState)
	output := d.word(Input, kpMVStatus)
	run := state == 2 || state == 3 || state == 4 && d.word(KPPanel, KPRunDuringStop) != 0
	return intFields(" 9", boolToInt(run), boolToInt(state == 4), boolToInt(state == 1),
		boolToInt(state == 5), boolToInt(state == 6),
		boolToInt(d.word(Holding, 9520) == 1), boolToInt(output == 1), boolToInt(d.word(Input, 107) == 1), d.word(KPPanel, KPSoakWait),
		boolToInt(output == 2), boolToInt(d.word(Holding, 9532) == 1), boolToInt(d.word(Holding, 9515) == 2))
}

func kpSettingFields(d *Device, kind, number string) (fields []string, code int) {
	setting := func(address int) int { return d.word(Holding, address) }
	spDecimals := setting(kpSPDecimals)
	if kind == "35" && number >= " 1" && number <= " 4" {
		alarm := int(number[1] - '0')
		at := 30 + 5*(alarm-1)
		return append(intFields(kind, alarm, kpAlarmMode(setting(at))), privateNumber(setting(at+1), spDecimals+1)), 0
	}
	if number != " 1" {
		return nil, 20
	}
	switch kind {
	case "30":
		return []string{kind, fmt.Sprintf("%2d,%d", setting(0), setting(kpUnit))}, 0
	case "32":
		return intFields(kind, spDecimals), 0
	case "33":
		return intFields(kind, setting(kpPVDecimals)), 0
	case "42":
		return []string{kind, privateNumber(setting(3), spDecimals), privateNumber(setting(4), spDecimals)}, 0
	case "43":
		return []string{kind, privateNumber(setting(5), spDecimals), privateNumber(setting(6), spDecimals)}, 0
	}
	return nil, 20
}

// kpAlarmMode turns the Modbus word of an alarm's kind into the PRIVATE code: DH, DHW, DL, DLW, AH, AL or other.
func kpAlarmMode(word int) int {
	for mode, w := range []int{0x0001, 0x0101, 0x0401, 0x0501, 0x0000, 0x0400} {
		if w == word {
			return mode
		}
	}
	return 6
}

// SetReply makes a KP1000 answer a PRIVATE request text, such as " 1, 1,", with the given text. An empty one
// brings the usual reply back.
func (d *Device) SetReply(request, text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.privateReplies[request] = encodePrivate(text)
	if text == "" {
		delete(d.privateReplies, request)
	}
}

// Nak makes a KP1000 refuse a PRIVATE request text with an error code, until SetReply(request, "").
func (d *Device) Nak(request string, code int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.privateReplies[request] = string(privateNak(code))
}

// SetTrans puts a KP1000 into TRANS mode: it answers nothing and sends its setpoint unasked at the given interval.
// An interval of 0 puts it back to COM.
func (d *Device) SetTrans(interval time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.transInterval = interval
}

// transFrame returns what a unit in TRANS mode sends, and how often; otherwise nil.
func (d *Device) transFrame(c codec) ([]byte, time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.transInterval == 0 || d.silent {
		return nil, 0
	}
	sp := d.word(Input, kpSP)
	if m, ok := c.(modbusCodec); ok { // the manual gives the address, 0, but neither function nor register
		return m.encode([]byte{0, 0}, 0, []byte{0x06, 0, 0, byte(sp >> 8), byte(sp)}), d.transInterval
	}
	return []byte(encodePrivate(privateNumber(sp, d.word(Holding, kpSPDecimals)))), d.transInterval
}

func (d *Device) privateReply(request string) []byte {
	d.refreshAndLock()
	defer d.mu.Unlock()
	if frame, ok := d.privateReplies[request]; ok {
		return []byte(frame)
	}
	fields, code := kpReplyFields(d, request)
	if code != 0 {
		return privateNak(code)
	}
	return []byte(encodePrivate(strings.Join(fields, ",") + ","))
}
