// This file works out the decimals and unit of the FP93's input, and warns when its words disagree.

package fp93

import (
	"fmt"

	"looplog/collector/instrument/table"
)

var scaledFormat = table.Scaled(&table.Scale{Name: "scaled", From: []table.Addr{unitCodeAddr}, Read: inputSetting})

// sensorDecimals returns the decimals that a temperature range has in °C and in °F.
func sensorDecimals(code int) (celsius, fahrenheit int, isSensor bool) {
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

// inputSetting returns the input's decimals and unit. It takes a sensor's decimals from its range, since the manual
// does not say that the decimals word follows the range.
func inputSetting(m *table.Image) table.Setting {
	s := table.Setting{Decimals: table.Decimals(m.Int(decimalsAddr), 3)}
	current, other, isSensor := sensorDecimals(m.Int(rangeCodeAddr))
	s.Linear = !isSensor
	if s.Linear {
		return s
	}
	s = s.Temperature(m.Int(unitCodeAddr), 1, table.Fahrenheit)
	if s.Unit == table.Fahrenheit {
		current, other = other, current
	}
	if s.Decimals != table.NoDecimals && (s.Unit != "" || current == other) {
		s.Decimals, s.OtherShift = current, other-current
	}
	return s
}

func warnings(m *table.Image) []string {
	if !m.Known(decimalsAddr) {
		return nil
	}
	switch word, used := m.Int(decimalsAddr), inputSetting(m).Decimals; {
	case used == table.NoDecimals:
		return []string{fmt.Sprintf("the decimals word is %d, not 0 to 3, so scaled values are invalid", word)}
	case used != word:
		return []string{fmt.Sprintf("range %d has %d decimals but the decimals word says %d; "+
			"the range is followed: compare pv with the panel", m.Int(rangeCodeAddr), used, word)}
	}
	return nil
}
