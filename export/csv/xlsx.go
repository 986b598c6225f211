// This file writes rows as an Excel workbook.

package csv

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

const (
	dataSheet = "Data"

	// maxCells bounds the memory of a workbook, which is zipped in memory, and is about what Excel opens with ease.
	maxCells = 30_000_000
)

// workbook is an Excel file with the number formats that it has so far.
type workbook struct {
	*excelize.File
	zone   *time.Location
	styles map[string]int
	err    error // the first error in creating a style
}

// writeWorkbook writes nothing unless everything fits.
func (t *table) writeWorkbook(ctx context.Context, w io.Writer) error {
	if err := t.checkFit(ctx); err != nil {
		return err
	}
	wb := &workbook{File: excelize.NewFile(), zone: t.Zone, styles: map[string]int{}}
	defer wb.Close()
	if err := wb.SetSheetName(wb.GetSheetName(0), dataSheet); err != nil {
		return err
	}
	// The charts come first: once a sheet has been streamed, adding one would load it back into memory.
	if err := t.addCharts(ctx, wb); err != nil {
		return fmt.Errorf("drawing the chart: %w", err)
	}
	if err := t.fillSheet(ctx, wb); err != nil {
		return err
	}
	return wb.Write(w)
}

// checkFit counts rows only until they are too many, so that a refusal is quick however long the period.
func (t *table) checkFit(ctx context.Context) error {
	const advice = "choose a shorter period or fewer points, summarise with --every, or export CSV"
	if n := len(t.headings()); n > excelize.MaxColumns {
		return fmt.Errorf("%w: %d columns, and a sheet has %d; use --layout long or fewer points", ErrTooLarge, n, excelize.MaxColumns)
	}
	rows := 1
	filled := 0
	return t.eachRow(ctx, func(_ time.Time, cells []cell) error {
		for _, c := range cells {
			if c.Kind() != point.KindNone {
				filled++
			}
		}
		rows++
		if rows > excelize.TotalRows {
			return fmt.Errorf("%w: more than the 1,048,576 rows that a sheet has; %s", ErrTooLarge, advice)
		}
		if filled > maxCells {
			return fmt.Errorf("%w: more than %d million cells; %s", ErrTooLarge, maxCells/1_000_000, advice)
		}
		return nil
	})
}

func (t *table) fillSheet(ctx context.Context, wb *workbook) error {
	sheet, err := wb.startSheet(dataSheet, t.headings())
	if err != nil {
		return err
	}
	rowNumber := 1
	var row []any
	err = t.eachRow(ctx, func(at time.Time, cells []cell) error {
		row = append(row[:0], wb.timeCell(at))
		for _, c := range cells {
			row = append(row, wb.valueCell(c.Value))
		}
		rowNumber++
		return sheet.SetRow("A"+strconv.Itoa(rowNumber), row)
	})
	if err != nil {
		return err
	}
	if wb.err != nil {
		return wb.err
	}
	return sheet.Flush()
}

// startSheet writes bold headings that stay in view, above columns wide enough for them.
func (b *workbook) startSheet(name string, headings []string) (*excelize.StreamWriter, error) {
	sheet, err := b.NewStreamWriter(name)
	if err != nil {
		return nil, err
	}
	bold, err := b.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}})
	if err != nil {
		return nil, err
	}
	row := make([]any, len(headings))
	widest := 0
	for i, heading := range headings {
		row[i] = excelize.Cell{StyleID: bold, Value: heading}
		widest = max(widest, len(heading))
	}
	const timeWidth = 24
	if err := sheet.SetColWidth(1, len(headings), float64(min(max(widest+2, 14), 40))); err != nil {
		return nil, err
	}
	if err := sheet.SetColWidth(1, 1, timeWidth); err != nil {
		return nil, err
	}
	panes := &excelize.Panes{Freeze: true, XSplit: 1, YSplit: 1, TopLeftCell: "B2", ActivePane: "bottomRight"}
	if err := sheet.SetPanes(panes); err != nil {
		return nil, err
	}
	return sheet, sheet.SetRow("A1", row)
}

// valueCell gives a number its decimals as a format. A text is typed as text, so it is never a formula.
func (b *workbook) valueCell(v point.Value) any {
	switch {
	case v.Kind() == point.KindBool:
		return v.True()
	case v.Kind() == point.KindNumber && v.Exp() < 0 && v.Exp() >= -15:
		return excelize.Cell{Value: v.Float(), StyleID: b.style("0." + strings.Repeat("0", -int(v.Exp())))}
	case v.Kind() == point.KindNumber:
		return v.Float()
	case v.String() == "":
		return nil
	default:
		return v.String()
	}
}

func (b *workbook) timeCell(t time.Time) excelize.Cell {
	return excelize.Cell{Value: b.serialTime(t), StyleID: b.style("yyyy-mm-dd hh:mm:ss.000")}
}

// serialTime returns a time as Excel counts it, in the workbook's zone.
func (b *workbook) serialTime(t time.Time) float64 {
	_, offset := t.In(b.zone).Zone()
	return csvcell.SerialOf1970 + float64(t.UnixMilli()+1000*int64(offset))/csvcell.DayMilliseconds
}

// style returns the style of a number format, and creates it on first use.
func (b *workbook) style(format string) int {
	id, ok := b.styles[format]
	if !ok && b.err == nil {
		id, b.err = b.NewStyle(&excelize.Style{CustomNumFmt: &format})
		b.styles[format] = id
	}
	return id
}
