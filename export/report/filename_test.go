package report

import (
	"strings"
	"testing"
	"unicode/utf8"

	"looplog/export/batch"
)

func TestFileNamesAreSafeWhateverTheLot(t *testing.T) {
	for lot, want := range map[string]string{
		"":                      "oven1-1.pdf",
		"L42, L43":              "oven1-1_L42+L43.pdf",
		"批号 7":                  "oven1-1_批号-7.pdf",
		`../..\CON:a*?"<>|. `:   "oven1-1_CON-a.pdf",
		"\u202efdp.exe":         "oven1-1_fdp-exe.pdf",
		"///":                   "oven1-1.pdf",
		strings.Repeat("炉", 99): "oven1-1_" + strings.Repeat("炉", 19) + "~.pdf",
	} {
		if got := FileName(batch.Batch{ID: "oven1-1", Fields: batch.Fields{"lot": lot}}, "pdf"); got != want {
			t.Errorf("%q: got %q, want %q", lot, got, want)
		}
	}
	got := editionName(FileName(batch.Batch{ID: strings.Repeat("𠮷", 80)}, "html"), 9999)
	if len(got) > 255 || !utf8.ValidString(got) {
		t.Errorf("got %d bytes: %q", len(got), got)
	}
}
