package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/internal/status"
	"looplog/internal/testenv"
)

const noPage = "[http]\nlisten = ''\n"

// ovenBus serves a simulated FP93 that shows 250.3 °C, and returns it with its [[bus]] table.
func ovenBus(t *testing.T, name string) (*sim.Device, *sim.Line, string) {
	oven := sim.FP93(1)
	oven.Show(1, sim.Loop{PV: 250.3, SP: 250})
	line := sim.NewLine(sim.Shimaden, oven)
	return oven, line, fmt.Sprintf("[[bus]]\nname = %q\nport = %q\nschedule = '@every 100ms'\n"+
		"[[bus.device]]\nname = %[1]q\nmodel = 'shimaden-fp93'\naddress = 1\n", name, simtest.TCP(t, line))
}

// startService runs the service in this process until stop is called or the test ends. stop returns its log.
func startService(t *testing.T, path string) (stop func() string) {
	ctx, cancel := context.WithCancel(context.Background())
	var log bytes.Buffer
	exit := make(chan int, 1)
	go func() { exit <- execute(ctx, []string{"run", "-c", path}, nil, io.Discard, &log) }()
	stop = sync.OnceValue(func() string {
		cancel()
		if code := <-exit; code != 0 {
			t.Errorf("the service exited with %d:\n%s", code, &log)
		}
		return log.String()
	})
	t.Cleanup(func() { stop() })
	testenv.Eventually(t, "the service has started", func() bool {
		_, err := status.Read(filepath.Join(filepath.Dir(path), "data"))
		return err == nil || len(exit) > 0
	})
	return stop
}

func statusOf(t *testing.T, path string) (state status.Status) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, "status", "--json", "-c", path)), &state); err != nil {
		t.Fatal(err)
	}
	return state
}

func awaitStatus(t *testing.T, path, text string) {
	t.Helper()
	testenv.Eventually(t, "the status says "+text, func() bool { return strings.Contains(succeed(t, "status", "-c", path), text) })
}

func rewrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestStatusAndEventsWorkWhileTheServiceRunsAndAfter(t *testing.T) {
	t.Parallel()
	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	defer down.Close()
	_, line, bus := ovenBus(t, "一号炉")
	path := writeConfig(t, noPage+bus+fmt.Sprintf("[influx]\nurl = %q\ntoken = 's3cret'\n", down.URL))
	stop := startService(t, path)
	awaitStatus(t, path, "online")
	line.Unplug()
	awaitStatus(t, path, "OFFLINE")
	awaitStatus(t, path, "Warning: destination influx: ")
	shown := succeed(t, "status", "--json", "-c", path)
	log := stop()

	state := statusOf(t, path)
	if state.Running || state.Buses[0].Devices[0].LastScan.IsZero() || state.Destinations[0].Backlog == 0 {
		t.Errorf("once stopped: got %+v", state)
	}
	if strings.Contains(shown+log+succeed(t, "status", "-c", path), "s3cret") {
		t.Error("the token was shown")
	}
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	events := succeed(t, "events", "-c", path, "--kind", "start,device_lost,stop")
	if lines := strings.Split(strings.TrimSpace(events), "\n"); len(lines) != 3 || !strings.Contains(lines[1], "一号炉") {
		t.Errorf("got the events\n%s", events)
	}
	if last := succeed(t, "events", "-c", path, "--json", "--last", "1"); !strings.Contains(last, `"kind":"stop"`) || strings.Contains(last, `"from"`) {
		t.Errorf("got the last event %s", last)
	}
	if r := call(t, "events", "-c", path, "--kind", "lost"); r.code != exitWrongCall || !strings.Contains(r.stderr, "device_lost") {
		t.Errorf("got %+v", r)
	}
}

func TestReloadLeavesAnUnchangedBusAloneAndKeepsTheOldFileIfTheNewIsWrong(t *testing.T) {
	t.Parallel()
	_, line, first := ovenBus(t, "oven1")
	_, _, second := ovenBus(t, "oven2")
	path := writeConfig(t, noPage+first)
	if r := call(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "no service is running") {
		t.Errorf("with no service: got %+v", r)
	}
	startService(t, path)
	awaitStatus(t, path, "online")

	rewrite(t, path, noPage+first+second)
	succeed(t, "reload", "-c", path)
	rewrite(t, path, noPage+"[influx]\ntoken = '${LOOPLOG_NO_SUCH}'\n")
	if r := call(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "LOOPLOG_NO_SUCH") {
		t.Errorf("with a wrong file: got %+v", r)
	}
	if state := statusOf(t, path); len(state.Buses) != 2 || len(state.Warnings) != 1 {
		t.Errorf("got %+v", state)
	}
	if accepted, _ := line.Connections(); accepted != 1 {
		t.Errorf("the unchanged bus connected %d times", accepted)
	}
	if events := succeed(t, "events", "-c", path, "--kind", "config_changed"); strings.Count(events, "\n") != 1 {
		t.Errorf("got the events\n%s", events)
	}
}

func TestATakenPortIsReportedAndLoggingGoesOn(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, _, bus := ovenBus(t, "oven1")
	path := writeConfig(t, fmt.Sprintf("[http]\nlisten = %q\n", taken.Addr())+bus)
	startService(t, path)
	awaitStatus(t, path, "online")
	awaitStatus(t, path, taken.Addr().String())
	taken.Close()
	testenv.Eventually(t, "the page is served", func() bool {
		reply, err := http.Get("http://" + taken.Addr().String() + "/healthz")
		return err == nil && reply.Body.Close() == nil && reply.StatusCode == http.StatusOK
	})
}

func TestAFailedBatchIsToldOnceEvenAcrossARestart(t *testing.T) {
	t.Parallel()
	bodies := make(chan string, 100)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
	}))
	defer hook.Close()
	oven, _, bus := ovenBus(t, "oven1")
	path := writeConfig(t, noPage+bus+fmt.Sprintf("[[webhook]]\nurl = %q\nmin_interval = '1s'\nheartbeat = '1s'\n", hook.URL)+
		"[[batch]]\nname = 'oven1'\npoints = ['oven1.pv']\n[[batch.check]]\nkind = 'limit'\nhigh = 300\n")
	told := func() bool { return len(bodies) > 0 && strings.Contains(<-bodies, "batch_failed") }
	stop := startService(t, path)
	<-bodies // the webhook has its bookmark
	id := strings.TrimSpace(succeed(t, "batch", "start", "oven1", "-c", path, "--set", "lot=L42"))
	oven.Show(1, sim.Loop{PV: 310.5})
	testenv.Eventually(t, "the excursion is stored", func() bool { return strings.Contains(succeed(t, "export", "-c", path), "310.5") })
	succeed(t, "batch", "stop", "oven1", "-c", path)
	testenv.Eventually(t, "the failure is told", told)
	<-bodies // and the bookmark has moved
	succeed(t, "batch", "note", id, "reworked", "-c", path)
	stop()
	for len(bodies) > 0 {
		if told() {
			t.Error("a note told of the failure again")
		}
	}
	startService(t, path)
	if body := <-bodies; strings.Contains(body, "batch_failed") {
		t.Errorf("told again after a restart: %s", body)
	}
}

func TestSystemdIsToldOfReadinessLifeAndStop(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("systemd needs Linux")
	}
	path := writeConfig(t, noPage)
	socket := filepath.Join(filepath.Dir(path), "n")
	systemd, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", socket)
	await := func(want string) {
		for message := make([]byte, 64); ; {
			if n, _, err := systemd.ReadFrom(message); err != nil {
				t.Fatalf("waiting for %s: %v", want, err)
			} else if string(message[:n]) == want {
				return
			}
		}
	}
	_ = systemd.SetDeadline(time.Now().Add(time.Minute)) // ends only a test that has failed
	stop := startService(t, path)
	await("READY=1")
	await("WATCHDOG=1")
	stop()
	await("STOPPING=1")
}

func TestCheckPredictsAndWarnsButOnlyAMistakeFails(t *testing.T) {
	bus := "[[bus]]\nname = 'line1'\nport = 'COM3'\nschedule = '@every %s'\n[[bus.device]]\nname = 'a'\nmodel = 'shimaden-fp93'\naddress = 1\n"
	if out := succeed(t, "check", "-c", writeConfig(t, fmt.Sprintf(bus, "10s"))); !strings.Contains(out, "every 10s") || strings.Contains(out, "Warning") {
		t.Errorf("got\n%s", out)
	}
	if out := succeed(t, "check", "-c", writeConfig(t, fmt.Sprintf(bus, "10ms"))); !strings.Contains(out, "Warning: bus line1") {
		t.Errorf("got\n%s", out)
	}
	for _, text := range []string{fmt.Sprintf(bus, "10"), "[influx]\ntoken_file = 'missing'"} {
		if r := call(t, "check", "-c", writeConfig(t, text)); r.code != exitWrongCall || r.stdout != "" {
			t.Errorf("got %+v", r)
		}
	}
}

func TestServiceInstallNamesTheConfigurationByItsAbsolutePath(t *testing.T) {
	path := writeConfig(t, "")
	t.Chdir(filepath.Dir(path))
	if unit := succeed(t, "service", "install", "--print"); !strings.Contains(unit, "run -c "+strconv.Quote(path)) {
		t.Errorf("got\n%s", unit)
	}
}
