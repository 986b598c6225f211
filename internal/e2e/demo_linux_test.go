package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// startDemo returns the running demo and what it printed.
func startDemo(t *testing.T, dir string, args ...string) (demo *process, welcome string) {
	t.Helper()
	demo = launch(t, dir, append([]string{"demo", "--listen", "127.0.0.1:0"}, args...)...)
	demo.await("the welcome is printed", func() bool { return strings.Contains(demo.stdout.String(), "export") })
	return demo, demo.stdout.String()
}

func TestDemoAsANewcomerMeetsIt(t *testing.T) {
	t.Parallel()
	const folder = "Li's demo 炉"
	dir := t.TempDir()
	data := filepath.Join(dir, folder, "data")
	run := func(args ...string) string {
		return launch(t, dir, append(args, "-c", filepath.Join(folder, "looplog.toml"))...).mustSucceed()
	}
	demo, welcome := startDemo(t, dir, "--dir", folder)
	began := time.Now()

	response, err := http.Get(regexp.MustCompile(`http://\S+`).FindString(welcome))
	must(t, err)
	response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Errorf("the page answers %s", response.Status)
	}
	suggested := 0
	for line := range strings.Lines(welcome) {
		if strings.HasPrefix(line, "  "+binaryPath(t)) {
			suggested++
			output := launchCommand(t, dir, exec.Command("sh", "-c", line)).mustSucceed()
			if output == "" && !strings.Contains(line, " -o ") {
				t.Errorf("%s printed nothing", line)
			}
		}
	}
	if pdf, _ := os.ReadFile(filepath.Join(dir, "lot-4711.pdf")); suggested < 5 || !strings.HasPrefix(string(pdf), "%PDF") {
		t.Errorf("%d suggestions gave a report of %d bytes:\n%s", suggested, len(pdf), welcome)
	}
	if second := launch(t, dir, "demo", "--listen", "", "--dir", folder); second.wait() == 0 {
		t.Error("a second demo ran in the folder")
	}
	demo.await("a live batch is open", func() bool {
		return strings.Contains(run("batch", "list", "--json", "--limit", "1"), `"end":null`)
	})
	demo.stop(syscall.SIGINT)
	checkHistoryIsLikeLiveScans(t, data, began)
	if log := demo.stderr.String(); strings.Contains(log, `"level":"error"`) {
		t.Errorf("the demo logged an error:\n%s", log)
	}

	lot := run("batch", "list", "lot=4711", "--json")
	demo, _ = startDemo(t, dir, "--dir", folder)
	run("read")
	demo.stop(syscall.SIGTERM)
	if again := run("batch", "list", "lot=4711", "--json"); again != lot || strings.Count(lot, "\n") != 2 {
		t.Errorf("lot 4711 was\n%s\nand after a second start is\n%s", lot, again)
	}
	run("verify")
}

// checkHistoryIsLikeLiveScans compares the generated history with what the drivers read from the same instruments.
func checkHistoryIsLikeLiveScans(t *testing.T, dataDir string, began time.Time) {
	t.Helper()
	store, err := storage.Open(t.Context(), dataDir)
	must(t, err)
	defer store.Close()
	last := func(q storage.Query) map[string]point.Sample {
		scans, err := store.Last(t.Context(), q)
		must(t, err)
		samples := map[string]point.Sample{}
		for _, scan := range scans {
			for _, s := range scan.Samples {
				samples[scan.Device+"."+s.Point] = s
			}
		}
		return samples
	}
	history := last(storage.Query{To: began.Add(-time.Hour)})
	live := last(storage.Query{From: began.Add(-time.Hour)})
	if len(history) < 50 {
		t.Errorf("the history has %d points", len(history))
	}
	for name, past := range history {
		current, found := live[name]
		if !found || past.Alarm != current.Alarm || past.Slow != current.Slow ||
			past.Quality == point.Good && current.Quality == point.Good &&
				(past.Unit != current.Unit || past.Value.Kind() != current.Value.Kind() || past.Value.Exp() != current.Value.Exp()) {
			t.Errorf("%s is %+v in the history and %+v live", name, past, current)
		}
	}
}

func TestEverySimulatedInstrumentIsReadWithoutAViolation(t *testing.T) {
	t.Parallel()
	for want, args := range map[int][]string{13: {"--serial", "--baud", "19200"}, 3: {"--modbus-devices", "3"}} {
		dir := t.TempDir()
		simulator := launch(t, dir, append([]string{"simulate", "-o", "looplog.toml"}, args...)...)
		simulator.await("it serves", func() bool { return strings.Contains(simulator.stderr.String(), "Serving") })
		devices := map[string]bool{}
		for line := range strings.Lines(launch(t, dir, "read", "--json").mustSucceed()) {
			var sample struct{ Device, Point, Quality string }
			must(t, json.Unmarshal([]byte(line), &sample))
			if sample.Quality == "good" && (strings.HasSuffix(sample.Point, "pv") || sample.Point == "r47") {
				devices[sample.Device] = true
			}
		}
		if len(devices) != want {
			t.Errorf("simulate %v gave values from %v, want %d devices", args, devices, want)
		}
		simulator.stop(syscall.SIGINT) // it exits with 1 after a violation
	}
}
