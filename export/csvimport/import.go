// Package csvimport reads the CSV files of other loggers, and those of package csv, as scans for the store.
// [Survey] reads a file once to learn its format, and [File.Scans] reads it again for the samples.
package csvimport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"time"

	"looplog/export/charset"
	"looplog/export/internal/csvcell"
	"looplog/storage"
	"looplog/storage/point"
)

// ImportOptions names the device that a file belongs to, and decides what the file leaves ambiguous.
type ImportOptions struct {
	Device string         // empty imports every device that the file names
	Zone   *time.Location // of times that have no offset

	Encoding     *charset.Charset // nil detects it
	DateOrder    DateOrder        // empty detects it
	Decimal      Decimal          // empty detects it
	RepeatedHour Pass             // empty follows the order of the rows
	Date         time.Time        // of a file that has only times of day
	HeaderLine   int              // the line of the headings, from 1; 0 detects it
	Lenient      bool             // store unreadable cells as invalid, and skip rows that have no time

	Progress func(bytes int) // called after each read; Survey and Scans each read the file once
}

// Decimal is the sign that a file puts before the decimals of a number.
type Decimal string

// The decimal signs.
const (
	DecimalPoint Decimal = "point"
	DecimalComma Decimal = "comma"
)

// File is a CSV file that Survey has read to its end and checked.
type File struct {
	Points []FilePoint
	Notes  []string // what the user should know about how it is read

	source   *io.SectionReader
	encoding charset.Charset
	table    *tableReader
	dates    *dateResolver
}

// FilePoint is one point that a file holds.
type FilePoint struct {
	Name, Unit string
	Kind       point.Kind
	Samples    int64
}

// Survey reads a whole file in constant memory, to detect its format and to find its errors.
// Known lists the points that are stored or configured.
func Survey(ctx context.Context, source *io.SectionReader, known []storage.Series, o ImportOptions) (*File, error) {
	o.Zone = cmp.Or(o.Zone, time.UTC)
	f := &File{source: source, dates: newDateResolver(o.DateOrder), table: &tableReader{options: o, byKey: map[string][]*field{}}}
	if err := f.detectFormat(); err != nil {
		return nil, err
	}
	table := f.table
	err := table.eachRow(ctx, f.decodedReader(o.Progress), func(at timestamp, fields []*field) error {
		err := f.dates.observe(at, table.cell(table.dateColumn).text())
		for i := 0; i < len(fields) && err == nil; i++ {
			err = table.surveyCell(fields[i])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, f.resolve(known)
}

// detectFormat detects the encoding, and the table's format from the start of the file.
func (f *File) detectFormat() error {
	const startBytes = 3 * maxLineBytes // headings, a row, and the start of another
	o := f.table.options
	start, err := io.ReadAll(io.NewSectionReader(f.source, 0, startBytes))
	if err != nil {
		return err
	}
	_, isUTF16 := charset.UTF16Order(start)
	heading, _, _ := bytes.Cut(start[:min(len(start), 1<<10)], []byte("\r\n"))
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("\xD0\xCF\x11\xE0")):
		return errors.New(`this is a workbook or an archive, not CSV; in Excel choose File > Save As, and "CSV UTF-8"`)
	case o.Encoding == nil && !isUTF16 && bytes.ContainsAny(heading, "\x01\x02\x03\x04\x05\x06\x07\x08"):
		return errors.New("this is not a text file; have the logger's own software convert it to CSV")
	case o.Encoding == nil && !isUTF16 && charset.ASCII(start):
		// Detecting the encoding may read the whole file, and an error in the table should not wait for that.
		if f.table.tableFormat, err = detectTable(start, len(start) < startBytes, o); err != nil {
			return err
		}
		return f.detectEncoding()
	}
	if err := f.detectEncoding(); err != nil {
		return err
	}
	if start, err = io.ReadAll(io.LimitReader(f.decodedReader(nil), startBytes)); err == nil {
		f.table.tableFormat, err = detectTable(start, len(start) < startBytes, o)
	}
	return err
}

func (f *File) detectEncoding() (err error) {
	if given := f.table.options.Encoding; given != nil {
		f.encoding = *given
		return nil
	}
	f.encoding, err = charset.Detect(io.NewSectionReader(f.source, 0, f.source.Size()))
	if _, ok := errors.AsType[*charset.Ambiguous](err); ok {
		return fmt.Errorf("%w; name it with --encoding, such as gbk, shift-jis, big5 or windows-1252", err)
	}
	return err
}

// decodedReader returns the file from its start, as UTF-8.
func (f *File) decodedReader(progress func(int)) io.Reader {
	return f.encoding.Decode(progressReader{io.NewSectionReader(f.source, 0, f.source.Size()), progress})
}

// progressReader reports the size of each read to progress, if that is set.
type progressReader struct {
	io.Reader
	progress func(int)
}

func (r progressReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if r.progress != nil {
		r.progress(n)
	}
	return n, err
}

// resolve decides each field's device, name, type and decimal sign, and fills in Points and Notes.
func (f *File) resolve(known []storage.Series) error {
	table := f.table
	leftOut, err := table.resolveDevices(known)
	if err != nil {
		return err
	}
	numbered, err := table.resolvePoints(known)
	if err != nil {
		return err
	}
	if err := cmp.Or(f.dates.checkUnambiguous(), table.resolveDecimalSigns()); err != nil {
		return err
	}
	var invalid tally
	var mixed []string
	for _, field := range table.fields {
		if field.device == "" || field.sampleCount() == 0 {
			continue
		}
		f.Points = append(f.Points, FilePoint{field.device + "." + field.name, field.unit, field.kind, field.sampleCount()})
		if field.kind == point.KindText && field.seen[csvcell.KindNumber].count > 0 {
			mixed = append(mixed, field.name)
		}
		for _, t := range []tally{field.seen[csvcell.KindMarker], field.seen[csvcell.KindText]} {
			if field.kind == point.KindNumber && t.count > 0 {
				invalid = tally{invalid.count + t.count, cmp.Or(invalid.line, t.line), cmp.Or(invalid.text, t.text)}
			}
		}
	}
	if len(f.Points) == 0 {
		return errors.New("the file has times, but no samples")
	}
	var ignored []string
	for i := 0; table.isLong() && i < len(table.pointColumns); i++ {
		ignored = append(ignored, table.headings[table.pointColumns[i]])
	}
	note := func(when bool, format string, args ...any) {
		if when {
			f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
		}
	}
	note(table.options.Encoding == nil && !strings.HasPrefix(f.encoding.Name, "utf"),
		"read as %s; if the names look wrong, give --encoding", f.encoding.Name)
	note(len(leftOut) > 0, "left out the other devices (%s); --all-devices takes them too", shortList(leftOut))
	note(len(ignored) > 0, "left out the columns %s", shortList(ignored))
	note(len(mixed) > 0, "these points are texts, so their numbers are stored as texts too: %s", shortList(mixed))
	note(len(numbered) > 0, "some columns share a name, so the later ones are numbered: %s", shortList(numbered))
	note(invalid.count > 0, "cells that hold no number are stored as bad samples: %d, such as %q on line %d",
		invalid.count, invalid.text, invalid.line)
	note(table.skippedRows.count > 0, "skipped rows that have no time: %d, such as %q on line %d",
		table.skippedRows.count, table.skippedRows.text, table.skippedRows.line)
	note(table.shortRows.count > 0, "rows that lack cells: %d, the first on line %d", table.shortRows.count, table.shortRows.line)
	return nil
}

// errStopped ends the reading when the caller of Scans leaves its loop.
var errStopped = errors.New("the reader wants no more")

// Scans yields the file's samples. A scan is valid only until the next one is yielded.
func (f *File) Scans(ctx context.Context) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		if err := f.yieldScans(ctx, yield); err != nil && !errors.Is(err, errStopped) {
			yield(point.Scan{}, err)
		}
	}
}

func (f *File) yieldScans(ctx context.Context, yield func(point.Scan, error) bool) error {
	table := f.table
	dates := f.dates
	local := localTimeResolver{
		zone:          table.options.Zone,
		givenPass:     table.options.RepeatedHour,
		descending:    dates.wallTime(dates.first)-dates.wallTime(dates.last) > time.Hour.Milliseconds(),
		oneRowPerTime: !table.isLong() && table.roleColumns[roleDevice] < 0,
	}
	scan := point.Scan{Imported: true}
	flush := func() error {
		if len(scan.Samples) > 0 && !yield(scan, nil) {
			return errStopped
		}
		scan.Samples = scan.Samples[:0]
		return nil
	}
	surveyed := len(table.fields)
	table.lastTimeText = nil
	err := table.eachRow(ctx, f.decodedReader(table.options.Progress), func(at timestamp, fields []*field) (err error) {
		if len(table.fields) > surveyed {
			return errors.New("the file changed while it was read; import it again once its logger has closed it")
		}
		ms := dates.wallTime(at) - 1000*int64(at.offset)
		if !at.hasOffset {
			if ms, err = local.instant(ms); err != nil {
				return err
			}
		}
		startsScan := ms != scan.Time.UnixMilli() || !table.isLong()
		for _, field := range fields {
			if field.device == "" {
				continue
			}
			if startsScan || field.device != scan.Device || len(scan.Samples) >= maxColumns {
				if err := flush(); err != nil {
					return err
				}
				scan.Device = field.device
				scan.Time = time.UnixMilli(ms).UTC()
				startsScan = false
			}
			var sample point.Sample
			if ok, err := table.readSample(field, &sample); err != nil {
				return err
			} else if ok {
				scan.Samples = append(scan.Samples, sample)
				scan.Model = field.model
			}
		}
		return nil
	})
	if err := cmp.Or(err, local.leaveRepeatedHour()); err != nil {
		return err
	}
	return flush()
}
