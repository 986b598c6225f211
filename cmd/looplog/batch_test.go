package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const kilnRules = `
timezone = "Asia/Shanghai"

[[batch]]
name = "kiln"
when = "kiln.running"
points = ["kiln.pv"]
  [[batch.check]]
  kind = "soak"
  low = 840
  high = 860
  min = "1h"
`

// importKiln returns a configuration whose store has three firings from an old logger, a row every five minutes
// from 08:00: one that soaks for an hour, one that soaks for less, and one whose soak has a burnout.
func importKiln(t *testing.T) (configPath string) {
	t.Helper()
	configPath = writeConfig(t, kilnRules)
	file := "time,pv,running\n"
	at := time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)
	rows := func(n int, pv string, running int) {
		for range n {
			file += fmt.Sprintf("%s,%s,%d\n", at.Format(time.DateTime), pv, running)
			at = at.Add(5 * time.Minute)
		}
	}
	for _, middle := range []string{"850.0", "839.9", "burnout"} {
		rows(2, "20.0", 0)
		rows(1, "400.0", 1)
		rows(6, "850.0", 1)
		rows(1, middle, 1)
		rows(6, "860.0", 1)
		rows(1, "400.0", 1)
	}
	rows(1, "20.0", 0)
	path := filepath.Join(t.TempDir(), "old.csv")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	mustRun(t, "import", "-c", configPath, "--device", "kiln", path)
	return configPath
}

// listedBatch holds the keys that scripts rely on.
type listedBatch struct {
	ID, Name, Start       string
	End                   *string
	Fields                map[string]string
	Verdict, Digest, Head string
	Checks                []struct {
		Kind, Verdict string
		Value         float64
	}
	Gaps []struct{ Cause string }
}

func decodeBatches(t *testing.T, lines string) (batches []listedBatch) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var b listedBatch
		if err := json.Unmarshal([]byte(line), &b); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		batches = append(batches, b)
	}
	return batches
}

func TestAnImportedFileBecomesJudgedBatchesWhoseDigestsVerify(t *testing.T) {
	c := importKiln(t)
	mustRun(t, "batch", "rebuild", "-c", c)
	var got []string
	for _, b := range decodeBatches(t, mustRun(t, "batch", "list", "-c", c, "--json")) {
		r := decodeBatches(t, mustRun(t, "report", "-c", c, b.ID, "--format", "json"))[0]
		got = append(got, fmt.Sprintln(r.ID, r.Start, *r.End, b.Verdict, r.Checks, r.Gaps))
		out := mustRun(t, "verify", "-c", c, "--batch", b.ID, "--head", r.Head)
		if len(r.Digest) != 64 || !strings.Contains(out, r.Digest) {
			t.Errorf("the report has the digest %q, but verify says\n%s", r.Digest, out)
		}
	}
	want := `kiln-20260301-081000 2026-03-01T08:10:00.000+08:00 2026-03-01T09:25:00.000+08:00 pass [{soak pass 3600}] []
kiln-20260301-093500 2026-03-01T09:35:00.000+08:00 2026-03-01T10:50:00.000+08:00 fail [{soak fail 1500}] []
kiln-20260301-110000 2026-03-01T11:00:00.000+08:00 2026-03-01T12:15:00.000+08:00 undetermined [{soak undetermined 1500}] [{burnout}]
`
	if strings.Join(got, "") != want {
		t.Errorf("got\n%swant\n%s", strings.Join(got, ""), want)
	}
}

func TestStartPrintsTheIDAloneAndAnOpenBatchHasNoEnd(t *testing.T) {
	c := writeConfig(t, kilnRules)
	id := mustRun(t, "batch", "start", "kiln", "-c", c, "--set", "lot=L1")
	b := decodeBatches(t, mustRun(t, "batch", "list", "-c", c, "--json"))[0]
	if id != b.ID+"\n" || b.End != nil || b.Fields["lot"] != "L1" {
		t.Errorf("start printed %q, and the list has %+v", id, b)
	}
	if got := mustRun(t, "batch", "stop", "kiln", "-c", c); got != b.ID+" undetermined\n" && got != b.ID+" fail\n" {
		t.Errorf("a batch with no samples: %s", got)
	}
}

func TestBatchMistakesAreExplained(t *testing.T) {
	c := writeConfig(t, kilnRules)
	for _, m := range []struct {
		args string
		code int
		want string
	}{
		{"batch start klin", exitUsage, "the configuration has kiln"},
		{"batch stop kiln", exitFailure, "no open batch"},
		{"batch add kiln", exitUsage, "--from"},
		{"batch add kiln --from 2026-03-02 --to 2026-03-01", exitUsage, "swap them"},
		{"batch start kiln --set lot", exitUsage, "lot=L42"},
		{"batch set nothing lot=1", exitFailure, "batch list"},
		{"report nothing", exitFailure, "batch list"},
		{"report nothing --format docx", exitUsage, "html, pdf or json"},
	} {
		r := runLooplog(t, append(strings.Fields(m.args), "-c", c)...)
		if r.code != m.code || r.stdout != "" || !strings.Contains(r.stderr, m.want) {
			t.Errorf("%s: got %+v", m.args, r)
		}
	}
}

func TestANoteMayBeginWithAHyphen(t *testing.T) {
	config := writeConfig(t, kilnRules)
	id := strings.TrimSpace(mustRun(t, "batch", "start", "kiln", "-c", config))
	mustRun(t, "batch", "note", id, "-5 °C outside,", "-7", "later", "-c", config)
	if out := mustRun(t, "batch", "list", "--json", "-c", config); !strings.Contains(out, `"-5 °C outside, -7 later"`) {
		t.Errorf("got %s", out)
	}
}
