// This file holds the fixture that configures, starts, kills and inspects one service.

package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"looplog/internal/status"
	"looplog/internal/testenv"
	"looplog/storage"
	"looplog/storage/point"
)

// maxCommitDelay is the promise: a scan is on disk this long after its last reply.
const maxCommitDelay = 250 * time.Millisecond

const counterName = "counter"

// logger is one plant PC: a folder with a configuration, and the service that is started in it again and again.
// It always has a counter on a bus of its own.
type logger struct {
	t         *testing.T
	site, dir string
	counter   *counter
	tables    string // the configuration's other tables
	service   *process
	pageURL   string
	runs      []serviceRun
}

// serviceRun is one run of the service, as the counter saw it.
type serviceRun struct {
	first, end   int       // the reply numbers that it was served; end is exclusive
	storedBefore time.Time // every reply before this must be in the store
	killedAt     time.Time
}

func newLogger(t *testing.T, site string, tables ...string) *logger {
	l := &logger{t: t, site: site, dir: t.TempDir(), counter: newCounter(t, counterName)}
	l.configure(tables...)
	return l
}

func (l *logger) configPath() string { return filepath.Join(l.dir, "looplog.toml") }

func (l *logger) configure(tables ...string) {
	l.tables = strings.Join(tables, "\n")
	l.writeConfig(l.counter.config() + l.tables)
}

func (l *logger) writeConfig(tables string) {
	text := fmt.Sprintf("site = %q\n[http]\nlisten = \"127.0.0.1:0\"\n%s", l.site, tables)
	must(l.t, os.WriteFile(l.configPath(), []byte(text), 0o600))
}

func influxConfig(name, url, token string) string {
	return fmt.Sprintf("[[influx]]\nname = %q\nurl = %q\nbucket = %q\ntoken = %q\n", name, url, testenv.InfluxBucket, token)
}

// mustRun runs a command that must succeed, and returns its standard output.
func (l *logger) mustRun(args ...string) string {
	l.t.Helper()
	return launch(l.t, l.dir, args...).mustSucceed()
}

// start starts the service and waits until it is polling.
func (l *logger) start() {
	l.t.Helper()
	l.startIn(l.dir, "run")
}

func (l *logger) startIn(dir string, args ...string) {
	l.t.Helper()
	first := l.counter.served()
	l.runs = append(l.runs, serviceRun{first: first})
	l.launchService(dir, args...)
	l.service.await("the counter is polled", func() bool { return l.counter.served() > first })
}

var pageURLInLog = regexp.MustCompile(`"page":"(http://[0-9.:]+)`)

func (l *logger) launchService(dir string, args ...string) {
	l.t.Helper()
	l.service = launch(l.t, dir, args...)
	l.service.await("the log names the page", func() bool { return pageURLInLog.MatchString(l.service.stderr.String()) })
	l.pageURL = pageURLInLog.FindStringSubmatch(l.service.stderr.String())[1]
}

// awaitScans lets the service make this many more scans of the counter.
func (l *logger) awaitScans(scans int) {
	l.t.Helper()
	goal := l.counter.served() + scans
	l.service.await("the counter is polled further", func() bool { return l.counter.served() >= goal })
}

// stop ends the service with SIGTERM. Only a reply that was still on its way may be missing from the store.
func (l *logger) stop() {
	l.t.Helper()
	l.service.stop(syscall.SIGTERM)
	last := l.endRun()
	last.storedBefore = l.counter.replyTime(last.end - 1)
}

// killAfter lets the service run for maxCommitDelay and an extra time, and kills it.
func (l *logger) killAfter(extra time.Duration) {
	l.t.Helper()
	loadDelay := measureLoadDelay(l.t)
	time.Sleep(maxCommitDelay + extra)
	if l.service.hasExited() {
		l.t.Fatalf("the service ended by itself: %v", l.service.cmd.ProcessState)
	}
	killedAt := time.Now()
	l.service.kill()
	storedBefore := killedAt.Add(-maxCommitDelay - loadDelay())
	last := l.endRun()
	last.killedAt = killedAt
	last.storedBefore = storedBefore
}

func (l *logger) endRun() *serviceRun {
	testenv.Eventually(l.t, "the counter's connection is closed", func() bool {
		_, open := l.counter.line.Connections()
		return open == 0
	})
	last := &l.runs[len(l.runs)-1]
	last.end = l.counter.served()
	return last
}

// drain runs the stopped service with no bus, so with no new sample to prompt it, until nothing is left to send.
func (l *logger) drain(destinations ...string) {
	l.t.Helper()
	l.writeConfig(strings.Join(destinations, "\n"))
	l.launchService(l.dir, "run")
	l.service.await("every destination has everything", func() bool {
		var s status.Status
		must(l.t, json.Unmarshal([]byte(l.mustRun("status", "--json")), &s))
		sent := 0
		for _, d := range s.Destinations {
			if d.Refused > 0 {
				l.t.Fatalf("%s refused %d samples: %s", d.Name, d.Refused, d.LastRefusal)
			}
			if d.Backlog == 0 {
				sent++
			}
		}
		return s.Running && sent == len(destinations)
	})
	l.service.stop(syscall.SIGTERM)
	l.configure(l.tables)
}

// metric returns the lowest value of a metric over all its labels, or -1 if it is absent.
func (l *logger) metric(name string) float64 {
	l.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(l.pageURL + "/metrics")
	must(l.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(l.t, err)
	var values []float64
	for _, match := range regexp.MustCompile(`(?m)^looplog_`+name+`(?:\{.*\})? (\S+)$`).FindAllSubmatch(body, -1) {
		value, err := strconv.ParseFloat(string(match[1]), 64)
		must(l.t, err)
		values = append(values, value)
	}
	if len(values) == 0 {
		return -1
	}
	return slices.Min(values)
}

func (l *logger) awaitMetric(name string, want float64) {
	l.t.Helper()
	l.service.await(fmt.Sprintf("%s is %v", name, want), func() bool {
		time.Sleep(50 * time.Millisecond)
		return l.metric(name) == want
	})
}

// awaitDelivery waits until every destination has acknowledged something since the call.
func (l *logger) awaitDelivery() {
	l.t.Helper()
	since := float64(time.Now().UnixMilli()) / 1000
	l.service.await("samples are delivered", func() bool {
		time.Sleep(50 * time.Millisecond)
		return l.metric("destination_last_success_timestamp_seconds") > since && l.metric("destination_up") == 1
	})
}

func (l *logger) scans() (scans []point.Scan) {
	t := l.t
	t.Helper()
	store, err := storage.Open(t.Context(), filepath.Join(l.dir, "data"))
	must(t, err)
	defer store.Close()
	for scan, err := range store.Scans(t.Context(), storage.Query{}) {
		must(t, err)
		scans = append(scans, scan)
	}
	return scans
}

// countEvents counts the events of one kind.
func (l *logger) countEvents(kind point.EventKind) int {
	l.t.Helper()
	return strings.Count(l.mustRun("events", "--json"), fmt.Sprintf(`"kind":%q`, kind))
}

// checkStore fails the test unless the store passes verify and holds all that was read. It returns the scans.
func (l *logger) checkStore() []point.Scan {
	l.t.Helper()
	l.mustRun("verify")
	scans := l.scans()
	stored := l.counter.storedNumbers(l.t, scans)
	var kills int
	var oldestLost time.Duration
	for i, run := range l.runs {
		firstLost := run.end
		for firstLost > run.first && !stored[firstLost-1] {
			firstLost--
		}
		for number := run.first; number < firstLost; number++ {
			if !stored[number] {
				l.t.Fatalf("run %d of %s read scan %d and did not store it, though it stored %d", i+1, l.site, number, firstLost-1)
			}
		}
		if firstLost < run.end && l.counter.replyTime(firstLost).Before(run.storedBefore) {
			l.t.Errorf("run %d of %s lost its last %d scans, the first of them %v too old to be lost",
				i+1, l.site, run.end-firstLost, run.storedBefore.Sub(l.counter.replyTime(firstLost)))
		}
		if !run.killedAt.IsZero() {
			kills++
			if firstLost < run.end {
				oldestLost = max(oldestLost, run.killedAt.Sub(l.counter.replyTime(firstLost)))
			}
		}
	}
	if got := l.countEvents(point.EventUncleanStop); got != kills {
		l.t.Errorf("%d unclean stops are on record after %d kills", got, kills)
	}
	if kills > 0 {
		l.t.Logf("%d kills; the oldest scan that one cost had been read %v before", kills, oldestLost.Round(time.Millisecond))
	}
	return scans
}

func samplesOf(scans []point.Scan) testenv.Samples {
	samples := testenv.Samples{}
	for _, scan := range scans {
		samples.AddSamples(scan)
	}
	return samples
}

func checkEqual(t *testing.T, what string, got, want testenv.Samples) {
	t.Helper()
	if len(want) == 0 {
		t.Fatalf("the store has nothing to compare %s with", what)
	}
	if diff := got.Diff(want); diff != "" {
		t.Errorf("%s does not hold what the store holds: %s", what, diff)
	}
}
