// This file simulates the Azbil SDC40A and SDC40G controllers, with their CPL commands.

package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// The SDC40's addresses, all in Holding.
const (
	sdcAlarms    = 501
	sdcEvents    = 503
	sdcStatus    = 504
	sdcPV        = 506
	sdcSP        = 509
	sdcMV        = 510
	sdcDeviation = 511
	sdcUnit      = 3005
	sdcRange     = 3006
)

// SDC40A returns an Azbil SDC40A in READY with a thermocouple at one decimal, in °C. SetDecimals changes its range
// code too, as the real one has no word for a sensor's decimals.
func SDC40A(address int) *Device {
	return newSDC40(address,
		[]span{{501, 544}, {1001, 1019}, {1501, 1519}, {2001, 2080}, {2501, 2580}, {3001, 3100}},
		[]span{{525, 525}, {539, 542}, {3073, 3074}, {3086, 3089}, {3094, 3095}})
}

// SDC40G returns the G variant, otherwise like SDC40A.
func SDC40G(address int) *Device {
	return newSDC40(address,
		[]span{{501, 544}, {1001, 1014}, {1501, 1519}, {2001, 2040}, {2501, 2580}, {2601, 2628}, {3001, 3100}},
		[]span{{525, 525}, {536, 544}, {1006, 1010}, {2550, 2558}, {3050, 3053}, {3074, 3074}, {3086, 3089},
			{3092, 3092}, {3094, 3095}})
}

func newSDC40(address int, areas, holes []span) *Device {
	d := newDevice(&model{
		name:      "azbil-sdc40",
		protocols: []Protocol{CPL},
		gaps:      gapReadsZero,
		answerCPL: func(d *Device, text string, x *exchange) string { return answerSDC40(d, areas, text, x) },
		show:      showSDC40,
		setDecimals: func(d *Device, _, decimals int) {
			old := sdcScale(d)
			d.decimals = decimals
			d.put(Holding, sdcRange, decimals)
			rescaleSDC40(d, old)
		},
		setUnit: func(d *Device, _ int, unit string) {
			old := sdcScale(d)
			d.put(Holding, sdcUnit, boolToInt(unit == "°F"))
			rescaleSDC40(d, old)
		},
	}, address, 10*time.Millisecond)
	d.define(Holding, areas...)
	for _, hole := range holes {
		for a := hole.first; a <= hole.last; a++ {
			delete(d.words, location{Holding, a})
		}
	}
	d.decimals = 1
	d.put(Holding, 512, 777, 333, 222) // options that are not fitted read as numbers that mean nothing
	d.put(Holding, 1501, 100, 100)
	for group := 2001; d.isDefined(Holding, group); group += 10 {
		d.put(Holding, group, 50, 120, 30)
	}
	d.put(Holding, 2503, 1000)
	d.put(Holding, sdcUnit, 0, 1, 2, 0, 8000) // C7 is 2 to catch a driver that scales a thermocouple by it
	d.put(Holding, 3017, 0, 8000)
	d.put(Holding, 3084, address, 0)
	d.put(Holding, 3096, 1, 1, 40, 1, 100)
	showSDC40(d, 1, factoryLoop)
	return d
}

func sdcScale(d *Device) scale { return scale{d.decimals, unitForCode(d.word(Holding, sdcUnit))} }

func rescaleSDC40(d *Device, old scale) {
	d.rescale(old, sdcScale(d), Holding, sdcPV, sdcSP, 3008, 3009, 3017, 3018)
	d.put(Holding, sdcDeviation, d.word(Holding, sdcPV)-d.word(Holding, sdcSP))
}

func showSDC40(d *Device, _ int, l Loop) {
	over := l.Sensor == SensorOver || l.Sensor == SensorOpen
	under := l.Sensor == SensorUnder
	if over { // there is no special code: the PV just runs off scale
		l.PV = 880
	} else if under {
		l.PV = -80
	}
	pv, sp := sdcScale(d).toCounts(l.PV), sdcScale(d).toCounts(l.SP)
	d.putBit(Holding, sdcAlarms, 0, over)
	d.putBit(Holding, sdcAlarms, 1, under)
	d.putBit(Holding, sdcEvents, 0, l.HighAlarm)
	d.putBit(Holding, sdcEvents, 1, l.LowAlarm)
	d.put(Holding, sdcStatus, 0x2100|(1+boolToInt(l.Manual))<<4|(1+boolToInt(l.Running)))
	d.put(Holding, sdcPV, pv)
	d.put(Holding, sdcSP, sp, tenths(l.MV), pv-sp)
}

func answerSDC40(d *Device, areas []span, text string, x *exchange) string {
	if !strings.HasPrefix(text, "RS") {
		return "99"
	}
	args, ok := strings.CutPrefix(text, "RS,")
	if !ok {
		return "44"
	}
	address, number, _ := strings.Cut(args, ",")
	if address, ok = strings.CutSuffix(address, "W"); !ok {
		return "40"
	}
	if x.Start, ok = parseDecimal(address); !ok {
		return "46"
	}
	if x.Count, ok = parseDecimal(number); !ok || x.Count < 1 || x.Count > 16 {
		return "47"
	}
	area := slices.IndexFunc(areas, func(s span) bool { return s.first <= x.Start && x.Start <= s.last })
	if area < 0 {
		return "23"
	}
	result := d.read(Holding, x.Start, min(x.Count, areas[area].last-x.Start+1), x)
	code := 0
	for i := range result.words {
		if !d.isDefined(Holding, x.Start+i) {
			code = 25
		}
	}
	if len(result.words) < x.Count {
		code = 23
	}
	if result.errorCode != 0 {
		code = result.errorCode
	}
	if code != 0 && code != 23 && code != 25 && code != 26 {
		result.words = nil
	}
	return fmt.Sprintf("%02d", code) + formatDecimalWords(result.words)
}
