// This file holds the KR's addresses, its table of points and its requests.

package kr

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	keyLockAddr      = table.Coil + 0
	recordingAddr    = table.Coil + 16
	nameAddr         = table.Input + 0
	firmwareAddr     = table.Input + 8
	inputCountAddr   = table.Input + 16
	relayCountAddr   = table.Input + 24
	remoteInputsAddr = table.Input + 25
	serialAddr       = table.Input + 78
	valuesAddr       = table.Input + 100 // a value and a status word for each channel
	clockAddr        = table.Holding + 0
	deviceNameAddr   = table.Holding + 90
)

// The offsets within a channel's settings.
const (
	rangeCodeOffset     = 1
	scaleLowOffset      = 6
	scaleHighOffset     = 7
	scaleDecimalsOffset = 8
	correctionOffset    = 10
	unitOffset          = 18
	tagOffset           = 24
	alarmTypeOffset     = 32 // then its limit; 8 words for each level
	computedOffset      = 75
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

var nameBlock = table.Block{Role: table.Name, Start: nameAddr, Count: 26}

// channelSettingsAddr returns the address that a channel's offsets count from. From channel 50 on they lie in a second
// bank: the first bank continues with the network passwords.
func channelSettingsAddr(channel int) table.Addr {
	if channel >= 50 {
		return table.Extended.Plus(100 * (channel - 50))
	}
	return table.Holding.Plus(100 * channel)
}

func channelValueAddr(channel int) table.Addr { return valuesAddr.Plus(2 * (channel - 1)) }

func (o *options) layout(channels int) table.Layout {
	l := table.Layout{
		Fast: []table.Row{
			{Name: "running", At: recordingAddr, As: table.NotZero, Note: "the recorder is recording"},
			{Name: "key_lock", At: keyLockAddr, As: table.NotZero},
		},
		Slow: []table.Row{
			{Name: "model", At: nameAddr, As: table.Text(7, table.ASCII)},
			{Name: "firmware", At: firmwareAddr, As: table.Text(4, table.ASCII)},
			{Name: "input_count", At: inputCountAddr, As: table.Number("two digits", "", decodeInputCount)},
			{Name: "relay_count", At: relayCountAddr, As: table.Int},
			{Name: "remote_inputs_fitted", At: remoteInputsAddr, As: table.NotZero},
			{Name: "serial", At: serialAddr, As: table.Text(8, table.ASCII)},
			{Name: "clock", At: clockAddr, As: clockFormat, Drifts: true, Note: "the recorder's local time, as `2026-03-01 08:00:00`"},
			{Name: "device_name", At: deviceNameAddr, As: table.Text(8, decodeShiftJIS)},
		},
	}
	for first := 0; first < 2*channels; first += maxWords {
		l.Blocks = append(l.Blocks,
			table.Block{Role: table.Fast, Start: valuesAddr.Plus(first), Count: min(maxWords, 2*channels-first)})
	}
	l.Blocks = append(l.Blocks,
		table.Block{Role: table.Fast, Start: keyLockAddr, Count: 17},
		nameBlock,
		table.Block{Role: table.Slow, Start: serialAddr, Count: 8},
		table.Block{Role: table.Slow, Start: clockAddr, Count: 6},
		table.Block{Role: table.Slow, Start: deviceNameAddr, Count: 8})
	for n := 1; n <= channels; n++ {
		l.Fast = append(l.Fast, table.Prefix(n, fastRows(n, o.Units.Of(n)))...)
		l.Slow = append(l.Slow, table.Prefix(n, slowRows(n, o.Units.Of(n)))...)
		l.Blocks = append(l.Blocks,
			table.Block{Role: table.Slow, Start: channelSettingsAddr(n) + rangeCodeOffset, Count: computedOffset},
			table.Block{Role: table.Label, Start: channelSettingsAddr(n) + unitOffset, Count: unitWords})
	}
	return l
}

func fastRows(channel int, userUnit string) []table.Row {
	at := channelValueAddr(channel)
	statusAddr := at + 1
	unitAddr := channelSettingsAddr(channel) + unitOffset
	scale := &table.Scale{Unit: userUnit, From: []table.Addr{unitAddr}, Read: unitReader(unitAddr)}
	return slices.Concat([]table.Row{
		{
			Name: "pv", At: at, As: table.Format{Kind: point.KindNumber, Type: "own decimals", Scale: scale, Decode: decodeValue},
			Check: func(m *table.Image) point.Quality { return pvQuality(m.Word(at), m.Word(statusAddr)) }, Watch: table.Measured,
		},
		{Name: "decimals", At: statusAddr, As: decimalsFormat},
		{Name: "underflow", At: statusAddr, As: table.Bit(underflowBit)},
		{Name: "overflow", At: statusAddr, As: table.Bit(overflowBit)},
		{Name: "burnout", At: statusAddr, As: table.Bit(burnoutBit), Alarm: table.Always, Note: "sensor open"},
		{Name: "input_error", At: statusAddr, As: table.Bit(inputErrorBit), Alarm: table.Always, Note: "input section fault"},
	},
		table.Bits("alarm%d", 1, 4, alarmBit, table.Row{At: statusAddr, Alarm: table.Always}),
		[]table.Row{{Name: "exponential", At: statusAddr, As: table.Bit(exponentialBit), Note: "`pv` comes in the exponent format"}})
}

func slowRows(channel int, userUnit string) []table.Row {
	base := channelSettingsAddr(channel)
	readUnit := unitReader(base + unitOffset)
	scaled := table.Scaled(&table.Scale{Name: "scale decimals", Unit: userUnit, Read: func(m *table.Image) table.Setting {
		return table.Setting{Decimals: table.Decimals(m.Int(base+scaleDecimalsOffset), 4), Unit: readUnit(m).Unit}
	}})
	alarmTypeAddr := func(n int) table.Addr { return base.Plus(alarmTypeOffset + 8*(n-1)) }
	return slices.Concat([]table.Row{
		{Name: "range_code", At: base + rangeCodeOffset, As: table.Number("two digits", "", decodeDigits)},
		{Name: "scale_low", At: base + scaleLowOffset, As: scaled},
		{Name: "scale_high", At: base + scaleHighOffset, As: scaled},
		{Name: "correction", At: base + correctionOffset, As: scaled, Note: "sensor offset, for the record"},
		{Name: "unit", At: base + unitOffset, As: table.Text(unitWords, decodeUnit)},
		{Name: "tag", At: base + tagOffset, As: table.Text(8, decodeShiftJIS)},
		{Name: "computed", At: base + computedOffset, As: table.NotZero, Note: "a formula is in use"},
	},
		table.Series("alarm%d_type", 1, 4, func(n int) table.Row {
			return table.Row{
				At: alarmTypeAddr(n), As: table.Int,
				Note: "0 none, 1 high, 2 low, 5 and 6 difference high and low, 7 bad data",
			}
		}),
		table.Series("alarm%d_limit", 1, 4, func(n int) table.Row {
			return table.Row{
				At: alarmTypeAddr(n) + 1, As: scaled, Note: "`invalid` for types 0 and 7, and in the exponent format",
				Check: func(m *table.Image) point.Quality {
					alarmType := m.Int(alarmTypeAddr(n))
					return table.Valid(alarmType != 0 && alarmType != 7 && m.Last(channelValueAddr(channel)+1)>>exponentialBit&1 == 0)
				},
			}
		}))
}

// unitReader returns a Scale's Read for a channel's unit, which decodes the text only when its words change. The unit
// is optional, so a value stays good if it is refused.
func unitReader(at table.Addr) func(*table.Image) table.Setting {
	var cachedWords [unitWords]int
	var setting table.Setting
	return func(m *table.Image) table.Setting {
		var words [unitWords]int
		var text [2 * unitWords]byte
		for i := range words {
			words[i] = m.Last(at.Plus(i))
			text[2*i], text[2*i+1] = byte(words[i]>>8), byte(words[i])
		}
		if words != cachedWords {
			cachedWords = words
			setting = table.Setting{Unit: decodeUnit(table.Trim(slices.Clone(text[:])))}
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
