// This file tests the service's signals, its lock on the data folder and its paths.

package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"looplog/storage/point"
)

func TestSIGTERMIsPromptAndCommitsEveryScan(t *testing.T) {
	t.Parallel()
	// Neither a destination that hangs nor silent instruments with long timeouts may delay the stop.
	var hanging atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // the server notices a closed connection only after that
		hanging.Store(true)
		<-r.Context().Done()
	}))
	t.Cleanup(server.Close)
	p := newPlant(t)
	l := newLogger(t, "plant-a", p.config("20s"), influxConfig("central", server.URL, ""))
	l.start()
	l.awaitMetric("device_online", 1)
	for _, b := range p.buses {
		b.line.Mute()
	}
	l.service.await("a request hangs", hanging.Load)
	l.awaitScans(10)
	l.stop()

	p.checkValues(t, l.checkStore())
	if got := l.countEvents(point.EventStop); got != 1 {
		t.Errorf("%d stops are on record", got)
	}
}

func TestSIGHUPLeavesNoGapOnUnchangedBuses(t *testing.T) {
	t.Parallel()
	removed, added := newCounter(t, "removed"), newCounter(t, "added")
	l := newLogger(t, "plant-a", removed.config())
	reload := func(tables ...string) {
		l.configure(tables...)
		must(t, l.service.cmd.Process.Signal(syscall.SIGHUP))
	}
	l.start()
	l.service.await("the second bus is polled", func() bool { return removed.served() > 2 })

	reload(added.config())
	l.service.await("one bus has replaced the other", func() bool {
		_, open := removed.line.Connections()
		return open == 0 && added.served() > 2
	})
	reload(strings.Replace(added.config(), "schedule", "shedule", 1))
	l.service.await("the mistake is logged", func() bool { return strings.Contains(l.service.stderr.String(), "shedule") })
	goal := added.served() + 5
	l.service.await("the last good configuration goes on", func() bool { return added.served() > goal })
	l.configure(added.config())
	l.stop()

	scans := l.checkStore()
	for _, c := range []*counter{l.counter, added, removed} {
		if connections, _ := c.line.Connections(); connections != 1 {
			t.Errorf("the bus %s was opened %d times", c.name, connections)
		}
		if stored := len(c.storedNumbers(t, scans)); stored < c.served()-1 {
			t.Errorf("%d of the %d scans of %s are stored", stored, c.served(), c.name)
		}
	}
	for _, scan := range scans {
		if online, ok := scan.Sample(point.Online); ok && !online.Value.True() {
			t.Errorf("%s is stored as offline at %v", scan.Device, scan.Time)
		}
	}
	if got := l.countEvents(point.EventConfigChanged); got != 1 {
		t.Errorf("%d changes of configuration are on record, want the one that was applied", got)
	}
}

func TestSecondServiceOnAFolderIsRefused(t *testing.T) {
	t.Parallel()
	l := newLogger(t, "plant-a")
	l.start()
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(l.dir, link))
	for _, dir := range []string{l.dir, link} {
		second := launch(t, l.dir, "run", "-c", filepath.Join(dir, "looplog.toml"))
		if code, output := second.wait(), second.stderr.String(); code != 1 || !strings.Contains(output, "data") {
			t.Errorf("the second service exited with %d and said %q; want 1 and the folder's name", code, output)
		}
	}
	l.awaitScans(3)
	if output := l.mustRun("status", "--json"); !strings.Contains(output, `"running":true`) {
		t.Errorf("the first service's status is now %s", output)
	}
	l.stop()

	l.checkStore()
	if connections, _ := l.counter.line.Connections(); connections != 1 || l.countEvents(point.EventStart) != 1 {
		t.Errorf("a refused service got as far as the bus (%d connections) or the event log", connections)
	}
}

func TestStartFromAnUnrelatedFolder(t *testing.T) {
	t.Parallel()
	l := newLogger(t, "plant-a", "[log]\nfile = \"logs/looplog.log\"")
	elsewhere := t.TempDir()
	relative, err := filepath.Rel(elsewhere, l.configPath())
	must(t, err)
	for _, path := range []string{l.configPath(), relative} {
		l.startIn(elsewhere, "run", "-c", path)
		l.awaitScans(3)
		l.stop()
	}

	l.checkStore()
	if log, err := os.ReadFile(filepath.Join(l.dir, "logs", "looplog.log")); len(log) == 0 {
		t.Errorf("no log beside the configuration: %v", err)
	}
	if left, _ := os.ReadDir(elsewhere); len(left) > 0 {
		t.Errorf("the working folder got %v", left)
	}
}
