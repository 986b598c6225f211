// This file draws a workbook's charts.

package csv

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"looplog/export/internal/csvcell"
	"looplog/storage"
)

// The charts draw from a sheet of their own, which holds each point's extremes in a thousand intervals.
// Drawn from the data, a quality word would plot as 0, and a million rows would take Excel minutes.
const (
	chartSheet     = "Chart"
	chartDataSheet = "Chart data"
	chartBuckets   = 1000
	maxCurves      = 24
)

var curveColours = []string{
	"0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "7F7F7F", "882255", "999933", "332288", "44AA99",
}

// curve is one line of a chart. A vertex with no value breaks it.
type curve struct {
	column
	vertices []vertex
}

type vertex struct {
	at    time.Time
	value float64 // NaN at a break
}

// addCharts draws one chart for each unit, or none if there is no number to draw.
func (t *table) addCharts(ctx context.Context, wb *workbook) error {
	curves, err := t.curves(ctx)
	if err != nil || len(curves) == 0 {
		return err
	}
	for _, name := range []string{chartSheet, chartDataSheet} {
		if _, err := wb.NewSheet(name); err != nil {
			return err
		}
	}
	var units []string
	for _, c := range curves {
		if !slices.Contains(units, c.Unit) {
			units = append(units, c.Unit)
		}
	}
	const rowsPerChart = 26
	for i, unit := range units {
		if err := wb.AddChart(chartSheet, "A"+strconv.Itoa(1+i*rowsPerChart), wb.chart(curves, unit)); err != nil {
			return err
		}
	}
	return wb.fillChartData(curves)
}

// curves returns up to maxCurves numeric columns: PVs and setpoints first, then other fast points, then slow ones.
// If the query names no points, it returns only the first of those groups that has data.
func (t *table) curves(ctx context.Context) ([]curve, error) {
	priority := func(c column) int {
		if name := c.Point[strings.LastIndexByte(c.Point, '.')+1:]; name == "pv" || name == "sp" {
			return 0
		}
		if c.Slow {
			return 2
		}
		return 1
	}
	columns := slices.DeleteFunc(slices.Clone(t.columns), func(c column) bool { return !c.numeric })
	slices.SortStableFunc(columns, func(a, b column) int { return priority(a) - priority(b) })
	var curves []curve
	for _, c := range columns {
		if len(curves) == maxCurves || len(t.Query.Points) == 0 && len(curves) > 0 && priority(c) > priority(curves[0].column) {
			break
		}
		buckets, err := t.store.Trend(ctx, c.Name(), later(t.Query.From, t.firstTime), t.Query.To, chartBuckets)
		if err != nil {
			return nil, err
		}
		if vertices := toVertices(buckets, c.Unit); len(vertices) > 0 {
			curves = append(curves, curve{c, vertices})
		}
	}
	return curves, nil
}

// toVertices joins the buckets of one unit, but not across bad samples or a gap much longer than the usual one.
func toVertices(buckets []storage.Bucket, unit string) []vertex {
	buckets = slices.DeleteFunc(buckets, func(b storage.Bucket) bool { return b.Count+b.Bad == 0 || b.Count > 0 && b.Unit != unit })
	var steps []time.Duration
	for i := 1; i < len(buckets); i++ {
		steps = append(steps, buckets[i].Time.Sub(buckets[i-1].Time))
	}
	slices.Sort(steps)
	var vertices []vertex
	for i, b := range buckets {
		if len(vertices) > 0 && (b.Count == 0 || b.Time.Sub(buckets[i-1].Time) > 3*steps[(len(steps)-1)/2]) {
			vertices = append(vertices, vertex{b.Time, math.NaN()})
		}
		if b.Count == 0 {
			continue
		}
		extremes := []vertex{{b.Time, b.Min}, {b.Time, b.Max}}
		if len(vertices) > 0 && vertices[len(vertices)-1].value > b.Mean {
			slices.Reverse(extremes)
		}
		vertices = append(vertices, slices.Compact(extremes)...)
	}
	return vertices
}

// chart plots the curves of one unit. Curve i has its times in column 2i+1 of the chart's data, and its values in
// the next column.
func (b *workbook) chart(curves []curve, unit string) *excelize.Chart {
	first, last := math.Inf(1), math.Inf(-1)
	chart := &excelize.Chart{
		Type: excelize.Scatter, ShowBlanksAs: "gap", Dimension: excelize.ChartDimension{Width: 1100, Height: 480},
		XAxis: excelize.ChartAxis{MajorGridLines: true, Minimum: &first, Maximum: &last, TickLabelPosition: excelize.ChartTickLabelLow,
			NumFmt: excelize.ChartNumFmt{CustomNumFmt: "yyyy-mm-dd hh:mm"}},
		YAxis: excelize.ChartAxis{MajorGridLines: true, Title: excelize.ChartTitle{Paragraph: []excelize.RichTextRun{{Text: unit}}}},
	}
	for i, c := range curves {
		if c.Unit != unit {
			continue
		}
		first, last = min(first, b.serialTime(c.vertices[0].at)), max(last, b.serialTime(c.vertices[len(c.vertices)-1].at))
		colour := excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{curveColours[len(chart.Series)%len(curveColours)]}}
		marker := excelize.ChartMarker{Symbol: "none"}
		if len(c.vertices) < 50 { // a lone sample makes no line
			marker = excelize.ChartMarker{Symbol: "circle", Size: 4, Fill: colour}
		}
		chart.Series = append(chart.Series, excelize.ChartSeries{
			Name:       chartRange(2*i+2, 1, 1),
			Categories: chartRange(2*i+1, 2, len(c.vertices)+1),
			Values:     chartRange(2*i+2, 2, len(c.vertices)+1),
			Fill:       colour, Marker: marker, Line: excelize.LineOptions{Type: excelize.LineSolid, Width: 1.25},
		})
	}
	const labels = 5
	last = max(last, first+1000.0/csvcell.DayMilliseconds)
	chart.XAxis.MajorUnit = (last - first) / labels
	if last-first < 1.0/24 {
		chart.XAxis.NumFmt.CustomNumFmt += ":ss"
	}
	return chart
}

func chartRange(column, from, to int) string {
	name, _ := excelize.ColumnNumberToName(column) // at most twice maxCurves
	return fmt.Sprintf("'%s'!$%s$%d:$%[2]s$%[4]d", chartDataSheet, name, from, to)
}

func (b *workbook) fillChartData(curves []curve) error {
	var headings []string
	longest := 0
	for _, c := range curves {
		name := c.heading("")
		if c.Imported {
			name += " (imported)"
		}
		headings = append(headings, "time", name)
		longest = max(longest, len(c.vertices))
	}
	sheet, err := b.startSheet(chartDataSheet, headings)
	for n := 0; n < longest && err == nil; n++ {
		row := make([]any, len(headings))
		for i, c := range curves {
			if n >= len(c.vertices) {
				continue
			}
			row[2*i] = b.timeCell(c.vertices[n].at)
			if !math.IsNaN(c.vertices[n].value) {
				row[2*i+1] = c.vertices[n].value
			}
		}
		err = sheet.SetRow("A"+strconv.Itoa(n+2), row)
	}
	if err != nil {
		return err
	}
	return sheet.Flush()
}
