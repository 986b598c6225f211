// This file holds the fixed headings and Excel's time formats.

// Package csvcell holds the rules for a cell that the CSV writer and the importer must agree on.
package csvcell

// The headings of the columns that only some exports have. They come last, so that the others keep their places.
const (
	ImportedHeading = "imported"
	OffsetHeading   = "utc_offset"
)

// LongHeadings are the headings of the long layout. Callers must not change them.
var LongHeadings = []string{"time", "device", "point", "value", "unit", "quality"}

// ExcelLayout is the time layout that Excel reads as a time.
const ExcelLayout = "2006-01-02 15:04:05.000"

// A spreadsheet's serial time counts the days since the end of 1899, on the local clock.
const (
	SerialOf1970    = 25569
	DayMilliseconds = 86_400_000
)
