package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestALotNumberLeadsToItsReport(t *testing.T) {
	c := importKiln(t)
	id := strings.TrimSuffix(mustRun(t, "batch", "add", "kiln", "-c", c, "--from", "2026-03-01 08:10", "--to", "2026-03-01 09:25",
		"--set", "lot=L24", "--set", "lot=L43"), "\n")
	mustRun(t, "batch", "set", "-c", c, id, "lot=L42,L43", "--who", "QA", "--why", "digits were swapped")
	mustRun(t, "batch", "note", "-c", c, id, "door", "opened")
	for term, want := range map[string]int{
		"L42": 1, "lot=l43": 1, "lot=L4": 0, "lot=L24": 0, "--verdict=fail": 0, "--from=2026-03-02": 0,
	} {
		if got := len(decodeBatches(t, mustRun(t, "batch", "list", "-c", c, "--json", term))); got != want {
			t.Errorf("%s finds %d batches, want %d", term, got, want)
		}
	}
	dir := t.TempDir()
	mustRun(t, "report", "-c", c, id, "-o", dir)
	page, err := os.ReadFile(filepath.Join(dir, id+"_L42+L43.html"))
	for _, want := range []string{"PASS", "L24", "digits were swapped", "door opened"} {
		if err != nil || !strings.Contains(string(page), want) {
			t.Errorf("the report lacks %q (%v)", want, err)
		}
	}
}

func TestAReportThatLacksAFontLeavesNoFile(t *testing.T) {
	c := writeConfig(t, kilnRules+"[report]\nfont = 'missing.ttf'\n")
	id := strings.TrimSpace(mustRun(t, "batch", "add", "kiln", "-c", c, "--from", "-1h"))
	path := filepath.Join(t.TempDir(), "record.pdf")
	r := runLooplog(t, "report", "-c", c, id, "--language", "zh", "-o", path)
	files, _ := os.ReadDir(filepath.Dir(path))
	if r.code != exitFailure || !strings.Contains(r.stderr, "missing.ttf") || len(files) > 0 {
		t.Errorf("got %+v and the files %v", r, files)
	}
}

func TestAReportWarnsWhenACorrectionMayBeMissing(t *testing.T) {
	const warning = "is damaged or removed"
	for name, statement := range map[string]string{
		"removed": "DELETE FROM chain WHERE CAST(body AS TEXT) LIKE '%L24%'",
		"altered": "UPDATE chain SET body = CAST(replace(CAST(body AS TEXT), 'L24', 'L99') AS BLOB)",
	} {
		config, database := newStoreWithOneHour(t)
		add := func(from string) string {
			return strings.TrimSpace(mustRun(t, "batch", "add", "oven1", "--from", from, "--to", "2026-03-01 08:30",
				"--set", "lot=L42", "-c", config))
		}
		warned := func(id string) bool { return strings.Contains(mustRun(t, "report", id, "-c", config), warning) }
		id := add("2026-03-01 08:00")
		mustRun(t, "batch", "set", id, "lot=L24", "-c", config)
		if warned(id) {
			t.Error("an intact store gives the warning")
		}
		editDatabase(t, database, statement)
		if !warned(id) {
			t.Errorf("%s: no warning for the last entry", name)
		}
		if later := add("2026-03-01 08:10"); !warned(id) || warned(later) {
			t.Errorf("%s: the warning belongs on the earlier batch alone", name)
		}
	}
}
