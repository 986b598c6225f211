package fp93

import (
	"fmt"

	"looplog/collector/instrument/table"
)

var eu = table.Scaled(&table.Scale{Name: "scaled", From: []table.Addr{unitCode}, Read: setting})

// sensorDecimals returns the decimals that a temperature range has in °C and in °F.
func sensorDecimals(code int) (celsius, fahrenheit int, sensor bool) {
	switch code {
	case 1, 2, 3, 6, 7, 8, 10, 11, 12, 14, 31, 35:
		return 0, 0, true
	case 4, 5, 9, 13:
		return 1, 0, true
	case 32, 33, 34, 36, 37, 38:
		return 1, 1, true
	}
	return 0, 0, false
}

// setting takes a sensor's decimals from its range, since the manual does not say that the decimals word follows it.
func setting(m *table.Image) table.Setting {
	s := table.Setting{Decimals: table.Decimals(m.Int(decimals), 3)}
	own, other, sensor := sensorDecimals(m.Int(rangeCode))
	if s.Linear = !sensor; s.Linear {
		return s
	}
	s = s.Temperature(m.Int(unitCode), 1, table.Fahrenheit)
	if s.Unit == table.Fahrenheit {
		own, other = other, own
	}
	if s.Decimals != table.NoDecimals && (s.Unit != "" || own == other) {
		s.Decimals, s.OtherShift = own, other-own
	}
	return s
}

func warn(m *table.Image) []string {
	if !m.Known(decimals) {
		return nil
	}
	switch word, used := m.Int(decimals), setting(m).Decimals; {
	case used == table.NoDecimals:
		return []string{fmt.Sprintf("the decimals word is %d, not 0 to 3, so scaled values are invalid", word)}
	case used != word:
		return []string{fmt.Sprintf("range %d has %d decimals but the decimals word says %d; the range is followed: compare pv with the panel",
			m.Int(rangeCode), used, word)}
	}
	return nil
}
