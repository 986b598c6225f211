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

const tablesBegin = "<!-- The rest is generated: go test ./collector/instrument/models -run Docs -update -->\n"

// entry is a point with where each of a table's columns finds it.
type entry struct {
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
		"azbil-sdc40": {[]string{"Word on an A", "Word on a G"}, []setup{{sim.CPL, allOptions, 0}, {sim.CPL, "decimals = 1\nfitted = ['input2']", 1}}},
	} {
		var entries []entry
		for _, s := range c.setups {
			options, link, err := load(t, s.protocol, model, 1, s.keys)
			if err != nil {
				t.Fatal(err)
			}
			entries = merge(entries, options.Points(link), s.column, len(c.columns))
		}
		path := "../../../docs/instruments/" + model + ".md"
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		prose, _, _ := strings.Cut(string(page), tablesBegin)
		want := prose + tablesBegin + pointTable("Fast points", c.columns, entries, false) + pointTable("Slow points", c.columns, entries, true)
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
	numbered     = regexp.MustCompile(`^(\D+)(\d+)(\D*)$`)
)

// merge adds points to a table, in which channel 1 stands for all channels.
func merge(entries []entry, points []instrument.Point, column, columns int) []entry {
	for _, p := range points {
		if laterChannel.MatchString(p.Name) {
			continue
		}
		p.Name = strings.Replace(p.Name, "ch1.", "chN.", 1)
		i := slices.IndexFunc(entries, func(e entry) bool { return e.Name == p.Name && (e.Note == p.Note || p.Note == "") })
		if i < 0 {
			i, entries = len(entries), append(entries, entry{p, make([]string, columns)})
		}
		entries[i].sources[column] = p.Source
	}
	return entries
}

// follows reports whether b is the next of a's series, such as alarm2 after alarm1.
func follows(a, b entry) bool {
	m, n := numbered.FindStringSubmatch(a.Name), numbered.FindStringSubmatch(b.Name)
	if m == nil || n == nil {
		return false
	}
	number, _ := strconv.Atoi(m[2])
	alike := slices.EqualFunc(a.sources, b.sources, func(x, y string) bool { return (x == "") == (y == "") })
	return alike && a.Note == b.Note && b.Name == m[1]+strconv.Itoa(number+1)+m[3]
}

func pointTable(title string, columns []string, entries []entry, slow bool) string {
	text := fmt.Sprintf("\n## %s\n\n| Point | %s | Type | Unit | Note |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)+4))
	entries = slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.Slow != slow })
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && follows(entries[n-1], entries[n]) {
			n++
		}
		first, last := entries[0], entries[n-1]
		cells := []string{span("`"+first.Name+"`", "`"+last.Name+"`")}
		for i := range columns {
			cells = append(cells, cmp.Or(span(first.sources[i], last.sources[i]), "none"))
		}
		text += "| " + strings.Join(append(cells, first.Type, first.Unit, first.Note), " | ") + " |\n"
		entries = entries[n:]
	}
	return text
}

// span writes "501 bit 0" and "501 bit 15" as "501 bit 0..15".
func span(first, last string) string {
	if first == last {
		return first
	}
	if cut := strings.LastIndex(first, " ") + 1; strings.HasPrefix(last, first[:cut]) {
		last = last[cut:]
	}
	return first + ".." + last
}
