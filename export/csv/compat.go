// This file offers the importer of package csvimport under this package's names too.
// The types are not aliases, because apidiff reports an alias to another package as an incompatible change.

package csv

import (
	"context"
	"io"
	"iter"
	"time"

	"looplog/export/charset"
	"looplog/export/csvimport"
	"looplog/storage"
	"looplog/storage/point"
)

// DateOrder mirrors [csvimport.DateOrder].
type DateOrder csvimport.DateOrder

// Decimal mirrors [csvimport.Decimal].
type Decimal csvimport.Decimal

// Pass mirrors [csvimport.Pass].
type Pass csvimport.Pass

// The values of DateOrder, Decimal and Pass.
const (
	DayFirst     = DateOrder(csvimport.DayFirst)
	MonthFirst   = DateOrder(csvimport.MonthFirst)
	YearFirst    = DateOrder(csvimport.YearFirst)
	DecimalPoint = Decimal(csvimport.DecimalPoint)
	DecimalComma = Decimal(csvimport.DecimalComma)
	FirstPass    = Pass(csvimport.FirstPass)
	SecondPass   = Pass(csvimport.SecondPass)
)

// ImportOptions mirrors [csvimport.ImportOptions].
type ImportOptions struct {
	Device       string
	Zone         *time.Location
	Encoding     *charset.Charset
	DateOrder    DateOrder
	Decimal      Decimal
	RepeatedHour Pass
	Date         time.Time
	HeaderLine   int
	Lenient      bool
	Progress     func(bytes int)
}

// File mirrors [csvimport.File].
type File struct {
	Points []FilePoint
	Notes  []string

	file *csvimport.File
}

// FilePoint mirrors [csvimport.FilePoint].
type FilePoint csvimport.FilePoint

// Survey calls [csvimport.Survey].
func Survey(ctx context.Context, source *io.SectionReader, known []storage.Series, o ImportOptions) (*File, error) {
	file, err := csvimport.Survey(ctx, source, known, csvimport.ImportOptions{
		Device:       o.Device,
		Zone:         o.Zone,
		Encoding:     o.Encoding,
		DateOrder:    csvimport.DateOrder(o.DateOrder),
		Decimal:      csvimport.Decimal(o.Decimal),
		RepeatedHour: csvimport.Pass(o.RepeatedHour),
		Date:         o.Date,
		HeaderLine:   o.HeaderLine,
		Lenient:      o.Lenient,
		Progress:     o.Progress,
	})
	if file == nil {
		return nil, err
	}
	f := &File{Notes: file.Notes, file: file}
	for _, p := range file.Points {
		f.Points = append(f.Points, FilePoint(p))
	}
	return f, err
}

// Scans calls [csvimport.File.Scans].
func (f *File) Scans(ctx context.Context) iter.Seq2[point.Scan, error] { return f.file.Scans(ctx) }

// ParseZone calls [csvimport.ParseZone].
func ParseZone(text string) (*time.Location, error) { return csvimport.ParseZone(text) }
