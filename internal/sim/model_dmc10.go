// This file simulates the Azbil DMC10 controller, with its CPL commands.

package sim

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The DMC10's addresses, all in Holding.
const (
	dmcSummary      = 1001
	dmcPVAlarms     = 1002
	dmcPV           = 1004
	dmcSP           = 1008
	dmcMV           = 1020
	dmcManual       = 1028
	dmcReady        = 1032
	dmcEvents       = 1044
	dmcLineSettings = 3802
)

var dmc10 = &model{
	name:      "azbil-dmc10",
	protocols: []Protocol{CPL, ModbusASCII, ModbusRTU},
	tables:    []Table{Holding},
	maxWords: func(p Protocol) int {
		if p == ModbusASCII {
			return 16
		}
		return 32
	},
	gaps: gapUndocumented,
	frameGap: func(baud int) time.Duration {
		return 5 * time.Millisecond * time.Duration(max(1, 9600/baud))
	},
	answerCPL: answerDMC10,
	show:      showDMC10,
	setDecimals: func(d *Device, channel, decimals int) {
		old := dmcScale(d, channel)
		at := dmcInputAddress(channel)
		d.put(Holding, at+3, decimals)
		if decimals > 1 {
			d.put(Holding, at+2, 43) // only a linear input has more than one decimal
		}
		d.rescale(old, dmcScale(d, channel), Holding, dmcPV+channel-1, dmcSP+channel-1)
	},
	setUnit: func(d *Device, channel int, unit string) {
		old := dmcScale(d, channel)
		d.put(Holding, dmcInputAddress(channel), boolToInt(unit == "°F"))
		d.rescale(old, dmcScale(d, channel), Holding, dmcPV+channel-1, dmcSP+channel-1)
	},
}

// DMC10 returns an Azbil DMC10D with 2 or 4 channels in READY, each with a K thermocouple, 0.0 to 600.0 °C.
// Event N is a high, and event N+4 a low, deviation alarm of channel N.
func DMC10(address, channels int) *Device {
	d := newDevice(dmc10, address, 10*time.Millisecond)
	d.define(Holding,
		span{1001, 1015}, span{1020, 1048}, span{1051, 1098}, span{1100, 1104}, span{2901, 2916}, span{3201, 3204},
		span{3207, 3232}, span{3255, 3289}, span{3401, 3419}, span{3421, 3437}, span{3439, 3455}, span{3457, 3473},
		span{3501, 3514}, span{3519, 3519}, span{3802, 3806})
	for event := range 8 {
		base := 3001 + 17*event
		d.define(Holding, span{base, base + 7}, span{base + 9, base + 15})
		if channel := event%4 + 1; channel <= channels {
			d.put(Holding, base, 4+event/4, channel, 0, 100)
			d.put(Holding, 2901+2*event, 100)
		}
	}
	for channel := 1; channel <= channels; channel++ {
		d.put(Holding, dmcInputAddress(channel), 0, 0, 2, 1, 0, 6000)
		d.put(Holding, 1012+channel-1, 1)
		d.put(Holding, 1075+4*(channel-1), 50, 120, 30)
		d.put(Holding, 3201+channel-1, 2)
		showDMC10(d, channel, factoryLoop)
	}
	d.put(Holding, 1046, 0xA000) // these bits are random on the real module
	d.put(Holding, dmcLineSettings, 0, 3, 2, 0, 0)
	return d
}

// dmcInputAddress returns the address of a channel's unit; its input type and decimals follow at +2 and +3.
func dmcInputAddress(channel int) int { return 3403 + 18*(channel-1) }

func dmcScale(d *Device, channel int) scale {
	at := dmcInputAddress(channel)
	return scale{d.word(Holding, at+3), unitForCode(d.word(Holding, at))}
}

func showDMC10(d *Device, channel int, l Loop) {
	s := dmcScale(d, channel)
	c := channel - 1
	over := l.Sensor == SensorOver || l.Sensor == SensorOpen
	under := l.Sensor == SensorUnder
	if over { // there is no special code: the PV just runs off scale
		l.PV = 660
	} else if under {
		l.PV = -60
	}
	d.put(Holding, dmcPV+c, s.toCounts(l.PV))
	d.put(Holding, dmcSP+c, s.toCounts(l.SP))
	d.put(Holding, dmcMV+c, tenths(l.MV))
	d.put(Holding, dmcManual+c, boolToInt(l.Manual))
	d.put(Holding, dmcReady+c, boolToInt(!l.Running))
	d.putBit(Holding, dmcPVAlarms, c, over)
	d.putBit(Holding, dmcPVAlarms, 4+c, under)
	d.putBit(Holding, dmcSummary, 8+c, over || under)
	d.putBit(Holding, dmcSummary, 0, d.word(Holding, dmcPVAlarms) != 0)
	d.putBit(Holding, dmcEvents, c, l.HighAlarm)
	d.putBit(Holding, dmcEvents, 4+c, l.LowAlarm)
}

// The DMC10's end codes.
const (
	dmcBadCount       = "40"
	dmcBadAddress     = "41"
	dmcUnknownCommand = "99"
)

func answerDMC10(d *Device, text string, x *exchange) string {
	switch {
	case strings.HasPrefix(text, "RS,"):
		return answerDMC10RS(d, text[3:], x)
	case strings.HasPrefix(text, "RD") && len(text) == 10:
		start, ok := parseHex(text[2:6])
		if !ok {
			return dmcBadAddress
		}
		count, ok := parseHex(text[6:])
		x.Start, x.Count = start, count
		if !ok || count < 1 || count > 28 {
			return dmcBadCount
		}
		return dmcReply(d.read(Holding, start, count, x), formatHexWords)
	case strings.HasPrefix(text, "RU00") && len(text)%4 == 0:
		return answerDMC10RU(d, text[4:], x)
	}
	return dmcUnknownCommand
}

func answerDMC10RS(d *Device, args string, x *exchange) string {
	address, number, ok := strings.Cut(args, "W,")
	if !ok {
		return dmcUnknownCommand
	}
	start, ok := parseDecimal(address)
	if !ok {
		return dmcUnknownCommand
	}
	count, ok := parseDecimal(number)
	x.Start, x.Count = start, count
	if !ok || count < 1 || count > 16 {
		return dmcBadCount
	}
	return dmcReply(d.read(Holding, start, count, x), formatDecimalWords)
}

func answerDMC10RU(d *Device, list string, x *exchange) string {
	x.Count = len(list) / 4
	if x.Count < 1 || x.Count > 28 {
		return dmcBadCount
	}
	var all readResult
	for ; list != ""; list = list[4:] {
		address, ok := parseHex(list[:4])
		if !ok {
			return dmcBadAddress
		}
		x.List = append(x.List, address)
		one := d.read(Holding, address, 1, x)
		all.words = append(all.words, one.words...)
		all.badAddress = all.badAddress || one.badAddress
		all.errorCode = max(all.errorCode, one.errorCode)
	}
	x.Start = x.List[0]
	return dmcReply(all, formatHexWords)
}

func dmcReply(result readResult, format func([]uint16) string) string {
	switch {
	case result.badAddress:
		return dmcBadAddress
	case result.errorCode != 0:
		return fmt.Sprintf("%02d", result.errorCode)
	}
	return "00" + format(result.words)
}

// parseDecimal reads a decimal number with no sign, blank or leading zero.
func parseDecimal(s string) (int, bool) {
	n, err := strconv.ParseInt(s, 10, 24)
	return int(n), err == nil && n >= 0 && strconv.FormatInt(n, 10) == s
}

// setLineSettings makes a DMC10's own words agree with the line that it is on, since discovery reads them.
func (d *Device) setLineSettings(p Protocol, baud int) {
	if d.model != dmc10 {
		return
	}
	d.Set(Holding, dmcLineSettings+4, max(0, slices.Index(dmc10.protocols, p)))
	if code := slices.Index([]int{2400, 4800, 9600, 19200}, baud); code >= 0 {
		d.Set(Holding, dmcLineSettings+1, code)
	}
}
