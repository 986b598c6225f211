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
	"path/filepath"
	"runtime"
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

// serveOvenBus serves a simulated FP93 that shows 250.3 °C, and returns it with its [[bus]] table.
func serveOvenBus(t *testing.T, name string) (*sim.Device, *sim.Line, string) {
	oven := sim.FP93(1)
	oven.SetLoop(1, sim.Loop{PV: 250.3, SP: 250})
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

func readStatus(t *testing.T, path string) (state status.Status) {
	t.Helper()
	if err := json.Unmarshal([]byte(mustRun(t, "status", "--json", "-c", path)), &state); err != nil {
		t.Fatal(err)
	}
	return state
}

func awaitStatus(t *testing.T, path, text string) {
	t.Helper()
	testenv.Eventually(t, "the status says "+text, func() bool { return strings.Contains(mustRun(t, "status", "-c", path), text) })
}

func TestATakenPortIsReportedAndLoggingGoesOn(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, _, bus := serveOvenBus(t, "oven1")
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

func TestAFailedBatchIsAlertedOnceEvenAcrossARestart(t *testing.T) {
	t.Parallel()
	bodies := make(chan string, 100)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
	}))
	defer hook.Close()
	oven, _, bus := serveOvenBus(t, "oven1")
	path := writeConfig(t, noPage+bus+fmt.Sprintf("[[webhook]]\nurl = %q\nmin_interval = '1s'\nheartbeat = '1s'\n", hook.URL)+
		"[[batch]]\nname = 'oven1'\npoints = ['oven1.pv']\n[[batch.check]]\nkind = 'limit'\nhigh = 300\n")
	alerted := func() bool { return len(bodies) > 0 && strings.Contains(<-bodies, "batch_failed") }
	stop := startService(t, path)
	<-bodies // the webhook has its cursor
	id := strings.TrimSpace(mustRun(t, "batch", "start", "oven1", "-c", path, "--set", "lot=L42"))
	oven.SetLoop(1, sim.Loop{PV: 310.5})
	testenv.Eventually(t, "the excursion is stored", func() bool {
		return strings.Contains(mustRun(t, "export", "-c", path), "310.5")
	})
	mustRun(t, "batch", "stop", "oven1", "-c", path)
	testenv.Eventually(t, "the failure is told", alerted)
	<-bodies // and the cursor has moved
	mustRun(t, "batch", "note", id, "reworked", "-c", path)
	stop()
	for len(bodies) > 0 {
		if alerted() {
			t.Error("a note told of the failure again")
		}
	}
	startService(t, path)
	if body := <-bodies; strings.Contains(body, "batch_failed") {
		t.Errorf("told again after a restart: %s", body)
	}
}

func TestSystemdGetsReadyWatchdogAndStoppingNotifications(t *testing.T) {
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
