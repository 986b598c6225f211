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

// ImportOptions says whose history a file holds, and settles what the file leaves ambiguous.
type ImportOptions struct {
	Device string         // empty takes every device that the file names
	Zone   *time.Location // of times that have no offset

	Encoding     *charset.Charset
	DateOrder    DateOrder
	Decimal      Decimal
	RepeatedHour Pass
	Date         time.Time // of a file that has only times of day
	HeaderLine   int
	Lenient      bool // store unreadable cells as invalid, and skip rows that have no time

	Progress func(bytes int) // told of each read; Survey and Scans each read the file once
}

// Decimal is the sign that a file puts before the decimals of a number.
type Decimal string

// The signs.
const (
	DecimalPoint Decimal = "point"
	DecimalComma Decimal = "comma"
)

// File is another logger's CSV, which has been read through and understood.
type File struct {
	Points []FilePoint
	Notes  []string // what the user should know about how it is read

	source   *io.SectionReader
	encoding charset.Charset
	sheet    *sheet
	calendar *calendar
}

// FilePoint is one point that a file holds.
type FilePoint struct {
	Name, Unit string
	Kind       point.Kind
	Samples    int64
}

// Survey reads a file through in constant memory, to learn how it is written and to find its faults.
// Known are the points that are stored or configured.
func Survey(ctx context.Context, source *io.SectionReader, known []storage.Series, o ImportOptions) (*File, error) {
	o.Zone = cmp.Or(o.Zone, time.UTC)
	f := &File{source: source, calendar: newCalendar(o.DateOrder), sheet: &sheet{options: o, byKey: map[string][]*field{}}}
	if err := f.findShape(); err != nil {
		return nil, err
	}
	s := f.sheet
	err := s.walk(ctx, f.text(o.Progress), func(at stamp, fields []*field) error {
		err := f.calendar.observe(at, s.cell(s.date).text())
		for i := 0; i < len(fields) && err == nil; i++ {
			err = s.survey(fields[i])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, f.settle(known)
}

// findShape reads the file's start for its encoding and its table.
func (f *File) findShape() error {
	const enough = 3 * maxLineBytes // headings, a row, and the start of another
	o := f.sheet.options
	start, err := io.ReadAll(io.NewSectionReader(f.source, 0, enough))
	if err != nil {
		return err
	}
	_, wide := charset.UTF16Order(start)
	heading, _, _ := bytes.Cut(start[:min(len(start), 1<<10)], []byte("\r\n"))
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("\xD0\xCF\x11\xE0")):
		return errors.New(`this is a workbook or an archive, not CSV; in Excel choose File > Save As, and "CSV UTF-8"`)
	case o.Encoding == nil && !wide && bytes.ContainsAny(heading, "\x01\x02\x03\x04\x05\x06\x07\x08"):
		return errors.New("this is not a text file; have the logger's own software convert it to CSV")
	case o.Encoding == nil && !wide && charset.ASCII(start):
		// Finding the encoding may now take the whole file, and a refusal should not wait for that.
		if f.sheet.shape, err = findShape(start, len(start) < enough, o); err != nil {
			return err
		}
		return f.findEncoding()
	}
	if err := f.findEncoding(); err != nil {
		return err
	}
	if start, err = io.ReadAll(io.LimitReader(f.text(nil), enough)); err == nil {
		f.sheet.shape, err = findShape(start, len(start) < enough, o)
	}
	return err
}

func (f *File) findEncoding() (err error) {
	if given := f.sheet.options.Encoding; given != nil {
		f.encoding = *given
		return nil
	}
	f.encoding, err = charset.Detect(io.NewSectionReader(f.source, 0, f.source.Size()))
	if _, ok := errors.AsType[*charset.Ambiguous](err); ok {
		return fmt.Errorf("%w; name it with --encoding, such as gbk, shift-jis, big5 or windows-1252", err)
	}
	return err
}

// text returns the file from its start, as UTF-8.
func (f *File) text(progress func(int)) io.Reader {
	return f.encoding.Decode(watched{io.NewSectionReader(f.source, 0, f.source.Size()), progress})
}

type watched struct {
	io.Reader
	progress func(int)
}

func (w watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if w.progress != nil {
		w.progress(n)
	}
	return n, err
}

func (f *File) settle(known []storage.Series) error {
	s := f.sheet
	leftOut, err := s.settleDevices(known)
	if err != nil {
		return err
	}
	numbered, err := s.settlePoints(known)
	if err != nil {
		return err
	}
	if err := cmp.Or(f.calendar.settle(), s.settleSigns()); err != nil {
		return err
	}
	var invalid tally
	var mixed []string
	for _, field := range s.fields {
		if field.device == "" || field.samples() == 0 {
			continue
		}
		f.Points = append(f.Points, FilePoint{field.device + "." + field.name, field.unit, field.kind, field.samples()})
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
	for i := 0; s.long() && i < len(s.points); i++ {
		ignored = append(ignored, s.headings[s.points[i]])
	}
	note := func(when bool, format string, args ...any) {
		if when {
			f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
		}
	}
	note(s.options.Encoding == nil && !strings.HasPrefix(f.encoding.Name, "utf"), "read as %s; if the names look wrong, give --encoding", f.encoding.Name)
	note(len(leftOut) > 0, "left out the other devices (%s); --all-devices takes them too", list(leftOut))
	note(len(ignored) > 0, "left out the columns %s", list(ignored))
	note(len(mixed) > 0, "these points are texts, so their numbers are stored as texts too: %s", list(mixed))
	note(len(numbered) > 0, "some columns share a name, so the later ones are numbered: %s", list(numbered))
	note(invalid.count > 0, "cells that hold no number are stored as bad samples: %d, such as %q on line %d", invalid.count, invalid.text, invalid.line)
	note(s.skipped.count > 0, "skipped rows that have no time: %d, such as %q on line %d", s.skipped.count, s.skipped.text, s.skipped.line)
	note(s.short.count > 0, "rows that lack cells: %d, the first on line %d", s.short.count, s.short.line)
	return nil
}

var errStopped = errors.New("the reader wants no more")

// Scans yields the file's samples. A scan is valid until the next.
func (f *File) Scans(ctx context.Context) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		if err := f.scans(ctx, yield); err != nil && !errors.Is(err, errStopped) {
			yield(point.Scan{}, err)
		}
	}
}

func (f *File) scans(ctx context.Context, yield func(point.Scan, error) bool) error {
	s, days := f.sheet, f.calendar
	local := localClock{
		zone: s.options.Zone, given: s.options.RepeatedHour,
		descending: days.wall(days.first)-days.wall(days.end) > time.Hour.Milliseconds(), rowATime: !s.long() && s.columns[roleDevice] < 0,
	}
	scan := point.Scan{Imported: true}
	flush := func() error {
		if len(scan.Samples) > 0 && !yield(scan, nil) {
			return errStopped
		}
		scan.Samples = scan.Samples[:0]
		return nil
	}
	surveyed := len(s.fields)
	s.stampText = nil
	err := s.walk(ctx, f.text(s.options.Progress), func(at stamp, fields []*field) (err error) {
		if len(s.fields) > surveyed {
			return errors.New("the file changed while it was read; import it again once its logger has closed it")
		}
		ms := days.wall(at) - 1000*int64(at.offset)
		if !at.hasOffset {
			if ms, err = local.instant(ms); err != nil {
				return err
			}
		}
		moved := ms != scan.Time.UnixMilli() || !s.long()
		for _, field := range fields {
			if field.device == "" {
				continue
			}
			if moved || field.device != scan.Device || len(scan.Samples) >= maxColumns {
				if err := flush(); err != nil {
					return err
				}
				scan.Device, scan.Time, moved = field.device, time.UnixMilli(ms).UTC(), false
			}
			var sample point.Sample
			if ok, err := s.sample(field, &sample); err != nil {
				return err
			} else if ok {
				scan.Samples, scan.Model = append(scan.Samples, sample), field.model
			}
		}
		return nil
	})
	if err := cmp.Or(err, local.leave()); err != nil {
		return err
	}
	return flush()
}
