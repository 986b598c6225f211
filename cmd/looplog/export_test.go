package main

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

const olderLog = "Furnace 3\nDate;Time;pv (°C);sp (°C)\n14.03.2026;08:00:00;-12,30;850,0\n14.03.2026;08:00:30;burnout;850,0\n14.03.2026;08:01:00;20,10;851,0\n"

// importOlderLog returns a configuration whose store holds olderLog as the device "old".
func importOlderLog(t *testing.T, more string) (config, file string) {
	t.Helper()
	config = writeConfig(t, "timezone = 'Asia/Shanghai'\n"+more)
	file = filepath.Join(filepath.Dir(config), "old.csv")
	if err := os.WriteFile(file, []byte(olderLog), 0o600); err != nil {
		t.Fatal(err)
	}
	if out := succeed(t, "import", "-c", config, "--device", "old", file); !strings.Contains(out, "imported 6 samples from 2026-03-14T08:00:00.000+08:00") {
		t.Fatalf("got %s", out)
	}
	return config, file
}

func TestAnExportGoesThroughAPipeIntoAnotherStore(t *testing.T) {
	config, file := importOlderLog(t, "")
	if out := succeed(t, "import", "-c", config, "--device", "old", file); !strings.Contains(out, "imported 0 samples; 6 were there already") {
		t.Errorf("got %s", out)
	}
	exported, other := succeed(t, "export", "-c", config), writeConfig(t, "timezone = 'Asia/Shanghai'")
	if !strings.HasPrefix(exported, "time,old.pv [°C],old.sp [°C],imported\r\n2026-03-14T08:00:00.000+08:00,-12.30,850.0,old\r\n") {
		t.Errorf("got %s", exported)
	}
	if succeed(t, "import", "-c", other, "--dry-run", "--device", "old", file); succeed(t, "export", "-c", other) != "time\r\n" {
		t.Error("a dry run stored something")
	}
	var output bytes.Buffer
	code := execute(t.Context(), []string{"import", "-c", other, "--all-devices", "-"}, strings.NewReader(exported), &output, &output)
	if got := succeed(t, "export", "-c", other); code != 0 || got != exported {
		t.Errorf("exit %d: %s\n%s", code, &output, got)
	}
}

func TestExportChoosesPointsPeriodsAndFormats(t *testing.T) {
	config, _ := importOlderLog(t, "[[batch]]\nname = 'old'\npoints = ['old.sp']\n")
	got := succeed(t, "export", "-c", config, "--point", "*.pv", "--from", "2026-03-14", "--to", "2026-03-14 08:01", "--every", "1m", "--layout", "long")
	if !strings.HasSuffix(got, "bad,imported\r\n2026-03-14T08:00:00.000+08:00,old,pv,-12.30,-12.30,-12.30,°C,good,1,1,true\r\n") {
		t.Errorf("got %s", got)
	}
	id := strings.TrimSpace(succeed(t, "batch", "add", "old", "-c", config, "--from", "2026-03-14 08:00:10", "--to", "2026-03-14 08:01"))
	if got := succeed(t, "export", "-c", config, "--batch", id); got != "time,old.sp [°C],imported\r\n2026-03-14T08:00:30.000+08:00,850.0,old\r\n" {
		t.Errorf("got %s", got)
	}
	book := filepath.Join(t.TempDir(), "history.XLSX")
	succeed(t, "export", "-c", config, "-o", book)
	if data, err := os.ReadFile(book); err != nil || !bytes.HasPrefix(data, []byte("PK")) {
		t.Errorf("got %.20q, %v", data, err)
	}
	if r := call(t, "export", "-c", config, "--point", "old.pw"); r.code != 0 || !strings.Contains(r.stderr, `did you mean "old.pv"`) {
		t.Errorf("got %+v", r)
	}
}

func TestWrongCallsOfExportImportAndResend(t *testing.T) {
	config, file := importOlderLog(t, "")
	for _, args := range [][]string{
		{"export", "--every", "5"}, {"export", "--every", "0s"}, {"export", "--layout", "tall"}, {"export", "--batch", "x", "--from", "-1h"},
		{"import", file}, {"import", "--device", "a.b", file}, {"import", "--device", "a", "--encoding", "ansi", file},
		{"import", "--device", "a", "--timezone", "Mars", file}, {"resend"},
	} {
		if r := call(t, append(args, "-c", config)...); r.code != exitWrongCall || r.stdout != "" {
			t.Errorf("%q: got %+v", args, r)
		}
	}
	for _, args := range [][]string{{"export", "--batch", "x"}, {"import", "--device", "a", file + ".missing"}, {"import", "--device", "a", config}} {
		if r := call(t, append(args, "-c", config)...); r.code != exitFailure || r.stdout != "" {
			t.Errorf("%q: got %+v", args, r)
		}
	}
}

func TestResendWithNoServiceSendsOrLeavesItQueued(t *testing.T) {
	var status atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(status.Load())) }))
	defer server.Close()
	config, _ := importOlderLog(t, "[[influx]]\nname = 'central'\nurl = '"+server.URL+"'\n")
	status.Store(http.StatusNoContent)
	succeed(t, "resend", "-c", config)

	status.Store(http.StatusServiceUnavailable)
	if r := call(t, "resend", "-c", config, "--from", "2026-03-14 08:01"); r.code != exitFailure || !strings.Contains(r.stderr, "stays queued") {
		t.Errorf("got %+v", r)
	}
	status.Store(http.StatusNoContent)
	if got := succeed(t, "resend", "-c", config, "--to", "2026-03-14 08:00:01"); got != "central: sent 4 samples\n" {
		t.Errorf("got %q, want this period's two samples and the queued one's", got)
	}
	if r := call(t, "resend", "-c", config, "--destination", "centrl"); r.code != exitWrongCall || !strings.Contains(r.stderr, `"central"`) {
		t.Errorf("got %+v", r)
	}
}

func TestImportedHistoryTakesTheNamesAndTypesOfAConfiguredDevice(t *testing.T) {
	config := writeConfig(t, "timezone = 'UTC'\n[[bus]]\nname = 'b'\nport = 'COM3'\n[[bus.device]]\nname = 'oven1'\nmodel = 'shimaden-fp93'\naddress = 1\n")
	var output bytes.Buffer
	code := execute(t.Context(), []string{"import", "-c", config, "--device", "oven1", "-"}, strings.NewReader("Time,PV,Running\n2026-03-01,1.5,ON\n"), &output, &output)
	if got := succeed(t, "export", "-c", config); code != 0 || got != "time,oven1.pv,oven1.running,imported\r\n2026-03-01T00:00:00.000Z,1.5,true,oven1\r\n" {
		t.Errorf("exit %d: %s\n%s", code, &output, got)
	}
}

func TestAnOutputFileNeverReplacesTheStoreOrTheConfiguration(t *testing.T) {
	config, _ := importOlderLog(t, "")
	before := succeed(t, "export", "-c", config)
	id := strings.TrimSpace(succeed(t, "batch", "add", "old", "--from", "2026-03-14", "--to", "2026-03-15", "-c", config))
	database := filepath.Join(filepath.Dir(config), "data", "looplog.db")
	for _, path := range []string{config, database, database + "-wal"} {
		for _, command := range [][]string{{"export"}, {"report", id}} {
			if r := call(t, append(command, "-c", config, "-o", path)...); r.code != exitWrongCall {
				t.Errorf("%s -o %s: %+v", command[0], path, r)
			}
		}
	}
	if after := succeed(t, "export", "-c", config); after != before {
		t.Errorf("got %s", after)
	}
}
