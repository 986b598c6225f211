// This file checks the point tables in docs/instruments against the models, and rewrites them with -update.

package models_test

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"looplog/collector/instrument"
	"looplog/internal/sim"
)

var update = flag.Bool("update", false, "rewrite the point tables in docs/instruments")

const generatedMarker = "<!-- The rest is generated: go test ./collector/instrument/models -run Docs -update -->\n"

// docRow is a row of a point table: a point, and its address for each address column.
type docRow struct {
	instrument.Point
	sources []string
}

func TestDocsListEveryPoint(t *testing.T) {
	type setup struct {
		protocol sim.Protocol
		keys     string
		column   int
	}
	for model, c := range map[string]struct {
		columns []string
		setups  []setup
	}{
		"shimaden-fp93": {[]string{"Address"}, []setup{{sim.Shimaden, "", 0}}},
		"chino-kr":      {[]string{"Reference"}, []setup{{sim.ModbusRTU, "channels = 1", 0}}},
		"chino-kp1000":  {[]string{"Modbus", "PRIVATE"}, []setup{{sim.ModbusRTU, "", 0}, {sim.ChinoPrivate, "", 1}}},
		"azbil-dmc10": {[]string{"Word"}, []setup{
			{sim.CPL, "channels = 4", 0}, {sim.CPL, "channels = 2\noption = '01'", 0}, {sim.CPL, "channels = 2\noption = '02'", 0},
		}},
		"azbil-sdc40": {[]string{"Word on an A", "Word on a G"}, []setup{
			{sim.CPL, sdc40AllOptions, 0}, {sim.CPL, "decimals = 1\nfitted = ['input2']", 1},
		}},
	} {
		var rows []docRow
		for _, s := range c.setups {
			options, link, err := loadOptions(t, s.protocol, model, 1, s.keys)
			if err != nil {
				t.Fatal(err)
			}
			rows = mergePoints(rows, options.Points(link), s.column, len(c.columns))
		}
		path := "../../../docs/instruments/" + model + ".md"
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		prose, _, _ := strings.Cut(string(page), generatedMarker)
		want := prose + generatedMarker +
			pointTable("Fast points", c.columns, rows, false) + pointTable("Slow points", c.columns, rows, true)
		if *update {
			if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		} else if string(page) != want {
			t.Errorf("the point tables of %s are out of date; run this test with -update", path)
		}
	}
}

var (
	laterChannel = regexp.MustCompile(`^ch[2-9]\.`)
	numberedName = regexp.MustCompile(`^(\D+)(\d+)(\D*)$`)
)

// mergePoints adds points to a table, in which channel 1 stands for all channels.
func mergePoints(rows []docRow, points []instrument.Point, column, columns int) []docRow {
	for _, p := range points {
		if laterChannel.MatchString(p.Name) {
			continue
		}
		p.Name = strings.Replace(p.Name, "ch1.", "chN.", 1)
		i := slices.IndexFunc(rows, func(e docRow) bool { return e.Name == p.Name && (e.Note == p.Note || p.Note == "") })
		if i < 0 {
			i = len(rows)
			rows = append(rows, docRow{p, make([]string, columns)})
		}
		rows[i].sources[column] = p.Source
	}
	return rows
}

// isNextInSeries reports whether b is the next of a's series, such as alarm2 after alarm1.
func isNextInSeries(a, b docRow) bool {
	m, n := numberedName.FindStringSubmatch(a.Name), numberedName.FindStringSubmatch(b.Name)
	if m == nil || n == nil {
		return false
	}
	number, _ := strconv.Atoi(m[2])
	alike := slices.EqualFunc(a.sources, b.sources, func(x, y string) bool { return (x == "") == (y == "") })
	return alike && a.Note == b.Note && b.Name == m[1]+strconv.Itoa(number+1)+m[3]
}

func pointTable(title string, columns []string, rows []docRow, slow bool) string {
	text := fmt.Sprintf("\n## %s\n\n| Point | %s | Type | Unit | Note |\n|%s\n",
		title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)+4))
	rows = slices.DeleteFunc(slices.Clone(rows), func(e docRow) bool { return e.Slow != slow })
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && isNextInSeries(rows[n-1], rows[n]) {
			n++
		}
		first, last := rows[0], rows[n-1]
		cells := []string{formatRange("`"+first.Name+"`", "`"+last.Name+"`")}
		for i := range columns {
			cells = append(cells, cmp.Or(formatRange(first.sources[i], last.sources[i]), "none"))
		}
		text += "| " + strings.Join(append(cells, first.Type, first.Unit, first.Note), " | ") + " |\n"
		rows = rows[n:]
	}
	return text
}

// formatRange writes "501 bit 0" and "501 bit 15" as "501 bit 0..15".
func formatRange(first, last string) string {
	if first == last {
		return first
	}
	if cut := strings.LastIndex(first, " ") + 1; strings.HasPrefix(last, first[:cut]) {
		last = last[cut:]
	}
	return first + ".." + last
}
