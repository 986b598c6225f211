package document

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"looplog/export/report/drawing"
)

func labels(page drawing.Drawing) (all []drawing.Label) {
	for _, s := range page.Shapes {
		if l, ok := s.(drawing.Label); ok {
			all = append(all, l)
		}
	}
	return all
}

func hasLabel(page drawing.Drawing, text string) bool {
	return slices.ContainsFunc(labels(page), func(l drawing.Label) bool { return l.Text == text })
}

func TestALongTableRepeatsItsHeadingsAndLosesNoRow(t *testing.T) {
	table := Table{Columns: []Column{{Title: "When", Percent: 100}}}
	for i := range 300 {
		table.Rows = append(table.Rows, []Cell{{Text: fmt.Sprint("row ", i)}})
	}
	pages := paginate(&Document{Title: "Batch 7", Caveat: "SIMULATED", Blocks: []Block{table}}, drawing.RoughWidth).pages
	rows := 0
	for i, page := range pages {
		for _, want := range []string{"When", "Batch 7", "SIMULATED", fmt.Sprintf("Page %d of %d", i+1, len(pages))} {
			if !hasLabel(page, want) {
				t.Errorf("page %d lacks %q", i+1, want)
			}
		}
		for hasLabel(page, fmt.Sprint("row ", rows)) {
			rows++
		}
	}
	if rows != 300 || len(pages) < 5 {
		t.Errorf("%d rows on %d pages", rows, len(pages))
	}
}

func TestAHeadingOrTheDigestIsNeverSplitFromWhatFollows(t *testing.T) {
	one := func(text string) Table {
		return Table{Columns: []Column{{Percent: 100}}, Rows: [][]Cell{{{Text: text}}}}
	}
	for filler := 50; filler < 80; filler++ {
		doc := &Document{Blocks: []Block{
			Paragraph{strings.Repeat("filler\n", filler)}, Heading{"Alarms"}, one("first alarm"),
			Signing{Title: "Signatures", Facts: one("digest"), Columns: []string{"Role", "Name"}, Roles: []string{"Approved"}},
		}}
		for _, page := range paginate(doc, drawing.RoughWidth).pages {
			if hasLabel(page, "Alarms") != hasLabel(page, "first alarm") || hasLabel(page, "Signatures") != hasLabel(page, "Approved") ||
				hasLabel(page, "digest") != hasLabel(page, "Approved") {
				t.Fatalf("parted after %d lines", filler)
			}
		}
	}
}

func TestAnyTextStaysInItsColumnAndOnThePageAndIsAllThere(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	parts := []string{"a", "word ", " ", "\n", "炉温，", strings.Repeat("W", 90), "-", "（批号）"}
	for trial := range 30 {
		table := Table{Columns: []Column{{Percent: 20}, {Percent: 80}}}
		want := ""
		for range 1 + random.IntN(6) {
			var text strings.Builder
			for range random.IntN(1 + random.IntN(400)) {
				text.WriteString(parts[random.IntN(len(parts))])
			}
			table.Rows = append(table.Rows, []Cell{{Text: text.String()}, {}})
			want += text.String()
		}
		var got strings.Builder
		for _, page := range paginate(&Document{Blocks: []Block{table}}, drawing.RoughWidth).pages {
			for _, l := range labels(page) {
				if strings.HasPrefix(l.Text, "Page") {
					continue
				}
				got.WriteString(l.Text)
				if l.At.Y > textBottom || l.At.X+drawing.RoughWidth(l.Text, l.Font) > textLeft+Width/5 {
					t.Fatalf("trial %d: %q at %v overflows", trial, l.Text, l.At)
				}
			}
		}
		if strings.Join(strings.Fields(got.String()), "") != strings.Join(strings.Fields(want), "") {
			t.Fatalf("trial %d lost or reordered text", trial)
		}
	}
}

func TestAChineseLineNeverBeginsWithPunctuation(t *testing.T) {
	got := measureFunc(drawing.RoughWidth).wrap("一二三四，五六七。", drawing.Font{Size: 10}, 46)
	if want := []string{"一二三", "四，五六", "七。"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestControlCharactersAreShownAsCodePoints(t *testing.T) {
	if got, want := sanitize("L\u202e1174\x1b\te\u0301\r\n\xff"), "L[U+202E]1174[U+001B] é\n\ufffd"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
