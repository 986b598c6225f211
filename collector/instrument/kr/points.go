package kr

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	keyLock    = table.Coil + 0
	recording  = table.Coil + 16
	name       = table.Input + 0
	firmware   = table.Input + 8
	inputCount = table.Input + 16
	relayCount = table.Input + 24
	remote     = table.Input + 25
	serial     = table.Input + 78
	values     = table.Input + 100 // a value and a status word for each channel
	clock      = table.Holding + 0
	deviceName = table.Holding + 90
)

// The offsets within a channel's settings.
const (
	rangeCode     = 1
	scaleLow      = 6
	scaleHigh     = 7
	scaleDecimals = 8
	correction    = 10
	unit          = 18
	tag           = 24
	alarmType     = 32 // then its limit; 8 words for each level
	computed      = 75
)

// The bits of a channel's status word. The four lowest hold the decimals.
const (
	underflowBit = 4 + iota
	overflowBit
	burnoutBit
	inputErrorBit
	alarmBit
	exponentialBit = 12
)

const (
	maxWords  = 120
	unitWords = 4
)

var nameBlock = table.Block{Role: table.Name, Start: name, Count: 26}

// settings returns the address that a channel's offsets count from. From channel 50 on they lie in a second bank:
// the first goes on with the network's passwords.
func settings(channel int) table.Addr {
	if channel >= 50 {
		return table.Extended.Plus(100 * (channel - 50))
	}
	return table.Holding.Plus(100 * channel)
}

func valueOf(channel int) table.Addr { return values.Plus(2 * (channel - 1)) }

func (o *options) layout(channels int) table.Layout {
	l := table.Layout{
		Fast: []table.Row{
			{Name: "running", At: recording, As: table.NotZero, Note: "the recorder is recording"},
			{Name: "key_lock", At: keyLock, As: table.NotZero},
		},
		Slow: []table.Row{
			{Name: "model", At: name, As: table.Text(7, table.ASCII)},
			{Name: "firmware", At: firmware, As: table.Text(4, table.ASCII)},
			{Name: "input_count", At: inputCount, As: table.Number("two digits", "", decodeInputCount)},
			{Name: "relay_count", At: relayCount, As: table.Int},
			{Name: "remote_inputs_fitted", At: remote, As: table.NotZero},
			{Name: "serial", At: serial, As: table.Text(8, table.ASCII)},
			{Name: "clock", At: clock, As: clockText, Drifts: true, Note: "the recorder's local time, as `2026-03-01 08:00:00`"},
			{Name: "device_name", At: deviceName, As: table.Text(8, shiftJIS)},
		},
	}
	for first := 0; first < 2*channels; first += maxWords {
		l.Blocks = append(l.Blocks, table.Block{Role: table.Fast, Start: values.Plus(first), Count: min(maxWords, 2*channels-first)})
	}
	l.Blocks = append(l.Blocks,
		table.Block{Role: table.Fast, Start: keyLock, Count: 17},
		nameBlock,
		table.Block{Role: table.Slow, Start: serial, Count: 8},
		table.Block{Role: table.Slow, Start: clock, Count: 6},
		table.Block{Role: table.Slow, Start: deviceName, Count: 8})
	for n := 1; n <= channels; n++ {
		l.Fast = append(l.Fast, table.Prefix(n, fastRows(n, o.Units.Of(n)))...)
		l.Slow = append(l.Slow, table.Prefix(n, slowRows(n, o.Units.Of(n)))...)
		l.Blocks = append(l.Blocks,
			table.Block{Role: table.Slow, Start: settings(n) + rangeCode, Count: computed},
			table.Block{Role: table.Label, Start: settings(n) + unit, Count: unitWords})
	}
	return l
}

func fastRows(channel int, userUnit string) []table.Row {
	at := valueOf(channel)
	status := at + 1
	scale := &table.Scale{Unit: userUnit, From: []table.Addr{settings(channel) + unit}, Read: labelled(settings(channel) + unit)}
	return slices.Concat([]table.Row{
		{
			Name: "pv", At: at, As: table.Format{Kind: point.KindNumber, Type: "own decimals", Scale: scale, Decode: decodeValue},
			Check: func(m *table.Image) point.Quality { return quality(m.Word(at), m.Word(status)) }, Watch: table.Measured,
		},
		{Name: "decimals", At: status, As: decimalsField},
		{Name: "underflow", At: status, As: table.Bit(underflowBit)},
		{Name: "overflow", At: status, As: table.Bit(overflowBit)},
		{Name: "burnout", At: status, As: table.Bit(burnoutBit), Alarm: table.Always, Note: "sensor open"},
		{Name: "input_error", At: status, As: table.Bit(inputErrorBit), Alarm: table.Always, Note: "input section fault"},
	},
		table.Bits("alarm%d", 1, 4, alarmBit, table.Row{At: status, Alarm: table.Always}),
		[]table.Row{{Name: "exponential", At: status, As: table.Bit(exponentialBit), Note: "`pv` comes in the exponent format"}})
}

func slowRows(channel int, userUnit string) []table.Row {
	base, label := settings(channel), labelled(settings(channel)+unit)
	scaled := table.Scaled(&table.Scale{Name: "scale decimals", Unit: userUnit, Read: func(m *table.Image) table.Setting {
		return table.Setting{Decimals: table.Decimals(m.Int(base+scaleDecimals), 4), Unit: label(m).Unit}
	}})
	level := func(n int) table.Addr { return base.Plus(alarmType + 8*(n-1)) }
	return slices.Concat([]table.Row{
		{Name: "range_code", At: base + rangeCode, As: table.Number("two digits", "", decodeDigits)},
		{Name: "scale_low", At: base + scaleLow, As: scaled},
		{Name: "scale_high", At: base + scaleHigh, As: scaled},
		{Name: "correction", At: base + correction, As: scaled, Note: "sensor offset, for the record"},
		{Name: "unit", At: base + unit, As: table.Text(unitWords, unitText)},
		{Name: "tag", At: base + tag, As: table.Text(8, shiftJIS)},
		{Name: "computed", At: base + computed, As: table.NotZero, Note: "a formula is in use"},
	},
		table.Series("alarm%d_type", 1, 4, func(n int) table.Row {
			return table.Row{At: level(n), As: table.Int, Note: "0 none, 1 high, 2 low, 5 and 6 difference high and low, 7 bad data"}
		}),
		table.Series("alarm%d_limit", 1, 4, func(n int) table.Row {
			return table.Row{
				At: level(n) + 1, As: scaled, Note: "`invalid` for types 0 and 7, and in the exponent format",
				Check: func(m *table.Image) point.Quality {
					kind := m.Int(level(n))
					return table.Valid(kind != 0 && kind != 7 && m.Last(valueOf(channel)+1)>>exponentialBit&1 == 0)
				},
			}
		}))
}

// labelled returns the reader of a channel's unit. A value needs none, so it stays good if the unit is refused.
func labelled(at table.Addr) func(*table.Image) table.Setting {
	var words [unitWords]int
	var setting table.Setting
	return func(m *table.Image) table.Setting {
		var now [unitWords]int
		var text [2 * unitWords]byte
		for i := range now {
			now[i] = m.Last(at.Plus(i))
			text[2*i], text[2*i+1] = byte(now[i]>>8), byte(now[i])
		}
		if now != words {
			words, setting = now, table.Setting{Unit: unitText(table.Trim(slices.Clone(text[:])))}
			switch setting.Unit {
			case table.Celsius:
				setting.Other = table.Fahrenheit
			case table.Fahrenheit, table.Kelvin:
				setting.Other = table.Celsius
			}
		}
		return setting
	}
}
