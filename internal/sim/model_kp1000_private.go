package sim

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// kpFields returns the fields of a KP1000's reply to a PRIVATE text, or the code of its refusal.
func kpFields(d *Device, request string) (fields []string, code int) {
	switch request {
	case " 1, 1,":
		return kpLive(d), 0
	case " 1, 2,":
		return kpInForce(d), 0
	case " 1, 6,":
		return kpBuild(d), 0
	case " 1, 7,":
		return kpLocks(d), 0
	case " 1, 8,":
		return kpStatus1(d), 0
	case " 1, 9,":
		return kpStatus2(d), 0
	}
	switch {
	case len(request) == 12 && strings.HasPrefix(request, " 1, 4,") && request[8] == ',' && request[11] == ',':
		return kpSetting(d, request[6:8], request[9:11])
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

// privateLive is privateNumber for the PV and SV, which lose their last digit beyond 6 characters.
func privateLive(counts, decimals int) string {
	text := strings.TrimSpace(privateNumber(counts, decimals))
	if len(text) > 6 {
		text = text[:len(text)-1]
	}
	return fmt.Sprintf("%8s", text)
}

func digits(first string, numbers ...int) []string {
	fields := []string{first}
	for _, n := range numbers {
		fields = append(fields, strconv.Itoa(n))
	}
	return fields
}

// kpError is the PV status of the PRIVATE protocol, which has a code for a hardware fault.
func kpError(d *Device) int {
	if d.word(Input, kpFault) != 0 {
		return 4
	}
	return d.word(Input, kpPVStatus)
}

func kpLive(d *Device) []string {
	in := func(address int) int { return d.word(Input, address) }
	decimals := d.word(Holding, kpPVDecimals)
	pv := privateLive(in(kpPV), decimals)
	if status := in(kpPVStatus); status == 1 || status == 2 {
		pv = privateLive(9999, decimals)
	}
	between := ","
	if d.word(KPPanel, KPPointInTime) != 0 {
		between = "."
	}
	return []string{
		" 1", fmt.Sprintf("%2d,%2d,%d", in(kpPattern), in(kpPattern+1), kpError(d)),
		pv, privateLive(in(kpSP), d.word(Holding, kpSPDecimals)),
		fmt.Sprintf("%d,%d,%3d%s%2d", in(129)+1, 3-in(130), in(127), between, in(128)),
		strconv.Itoa(in(kpMVStatus)), privateNumber(in(kpMV), 1), strconv.Itoa(in(107)), privateNumber(in(106), 1),
	}
}

func kpInForce(d *Device) []string {
	sv, pv := d.word(Holding, kpSPDecimals), d.word(Holding, kpPVDecimals)
	fields := []string{" 2"}
	for _, f := range []struct{ address, decimals int }{
		{kpTarget, sv}, {113, 1}, {114, 0}, {115, 0}, {109, sv}, {110, sv}, {111, sv}, {112, sv},
		{116, 1}, {117, 1}, {119, 1}, {120, pv + 1}, {113, 1}, {114, 0}, {115, 0},
	} {
		fields = append(fields, privateNumber(d.word(Input, f.address), f.decimals))
	}
	return fields
}

func kpBuild(d *Device) []string {
	setter := d.word(KPPanel, KPSetter)
	return digits(" 6", 1+setter, 1-setter, 1, d.word(KPPanel, KPOutput2), 0, d.word(KPPanel, KPTimeSignals), 0, 0,
		flag(d.word(Input, 130) == 2))
}

func kpLocks(d *Device) []string {
	locks := []int{flag(d.word(Holding, 9532) == 1)}
	for mode := range 9 {
		locks = append(locks, d.word(Input, 140)>>mode&1)
	}
	return digits(" 7", locks...)
}

func kpStatus1(d *Device) []string {
	alarms := " 8"
	for alarm := range 4 {
		at := kpAlarmBits + 2*alarm
		alarms += fmt.Sprintf(",%d%d", d.word(Discrete, at+1), d.word(Discrete, at))
	}
	flags := []int{d.word(KPPanel, KPWaitAlarm), kpError(d)}
	for signal := range 5 {
		flags = append(flags, ^d.word(Input, kpSignals)>>signal&1)
	}
	return digits(alarms, flags...)
}

func kpStatus2(d *Device) []string {
	state, output := d.word(Holding, kpRunState), d.word(Input, kpMVStatus)
	run := state == 2 || state == 3 || state == 4 && d.word(KPPanel, KPRunDuringStop) != 0
	return digits(" 9", flag(run), flag(state == 4), flag(state == 1), flag(state == 5), flag(state == 6),
		flag(d.word(Holding, 9520) == 1), flag(output == 1), flag(d.word(Input, 107) == 1), d.word(KPPanel, KPSoakWait),
		flag(output == 2), flag(d.word(Holding, 9532) == 1), flag(d.word(Holding, 9515) == 2))
}

func kpSetting(d *Device, kind, number string) (fields []string, code int) {
	set := func(address int) int { return d.word(Holding, address) }
	sv := set(kpSPDecimals)
	if kind == "35" && number >= " 1" && number <= " 4" {
		alarm := int(number[1] - '0')
		at := 30 + 5*(alarm-1)
		return append(digits(kind, alarm, kpAlarmMode(set(at))), privateNumber(set(at+1), sv+1)), 0
	}
	if number != " 1" {
		return nil, 20
	}
	switch kind {
	case "30":
		return []string{kind, fmt.Sprintf("%2d,%d", set(0), set(kpUnit))}, 0
	case "32":
		return digits(kind, sv), 0
	case "33":
		return digits(kind, set(kpPVDecimals)), 0
	case "42":
		return []string{kind, privateNumber(set(3), sv), privateNumber(set(4), sv)}, 0
	case "43":
		return []string{kind, privateNumber(set(5), sv), privateNumber(set(6), sv)}, 0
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
	if d.texts[request] = sealPrivate(text); text == "" {
		delete(d.texts, request)
	}
}

// Nak makes a KP1000 refuse a PRIVATE request text with an error code, until SetReply(request, "").
func (d *Device) Nak(request string, code int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.texts[request] = string(refusePrivate(code))
}

// SetTrans puts a KP1000 into TRANS mode: it answers nothing and sends its setpoint unasked at the given interval.
// An interval of 0 puts it back to COM.
func (d *Device) SetTrans(interval time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.trans = interval
}

// transFrame returns what a unit in TRANS mode sends, and how often; otherwise nil.
func (d *Device) transFrame(c codec) ([]byte, time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.trans == 0 || d.silent {
		return nil, 0
	}
	sp := d.word(Input, kpSP)
	if m, ok := c.(modbusCodec); ok { // the manual gives the address, 0, but neither function nor register
		return m.seal([]byte{0, 0}, 0, []byte{0x06, 0, 0, byte(sp >> 8), byte(sp)}), d.trans
	}
	return []byte(sealPrivate(privateNumber(sp, d.word(Holding, kpSPDecimals)))), d.trans
}

func (d *Device) privateReply(request string) []byte {
	d.lockFresh()
	defer d.mu.Unlock()
	if frame, ok := d.texts[request]; ok {
		return []byte(frame)
	}
	fields, code := kpFields(d, request)
	if code != 0 {
		return refusePrivate(code)
	}
	return []byte(sealPrivate(strings.Join(fields, ",") + ","))
}
