package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnExportGoesThroughAPipeIntoAnotherStore(t *testing.T) {
	config, file := importOlderLog(t, "")
	out := mustRun(t, "import", "-c", config, "--device", "old", file)
	if !strings.Contains(out, "imported 0 samples; 6 were there already") {
		t.Errorf("got %s", out)
	}
	exported := mustRun(t, "export", "-c", config)
	other := writeConfig(t, "timezone = 'Asia/Shanghai'")
	if !strings.HasPrefix(exported, "time,old.pv [°C],old.sp [°C],imported\r\n2026-03-14T08:00:00.000+08:00,-12.30,850.0,old\r\n") {
		t.Errorf("got %s", exported)
	}
	mustRun(t, "import", "-c", other, "--dry-run", "--device", "old", file)
	if mustRun(t, "export", "-c", other) != "time\r\n" {
		t.Error("a dry run stored something")
	}
	var output bytes.Buffer
	code := execute(t.Context(), []string{"import", "-c", other, "--all-devices", "-"},
		strings.NewReader(exported), &output, &output)
	if got := mustRun(t, "export", "-c", other); code != 0 || got != exported {
		t.Errorf("exit %d: %s\n%s", code, &output, got)
	}
}

func TestExportChoosesPointsPeriodsAndFormats(t *testing.T) {
	config, _ := importOlderLog(t, "[[batch]]\nname = 'old'\npoints = ['old.sp']\n")
	got := mustRun(t, "export", "-c", config, "--point", "*.pv", "--from", "2026-03-14", "--to", "2026-03-14 08:01",
		"--every", "1m", "--layout", "long")
	if !strings.HasSuffix(got, "bad,imported\r\n2026-03-14T08:00:00.000+08:00,old,pv,-12.30,-12.30,-12.30,°C,good,1,1,true\r\n") {
		t.Errorf("got %s", got)
	}
	id := strings.TrimSpace(mustRun(t, "batch", "add", "old", "-c", config,
		"--from", "2026-03-14 08:00:10", "--to", "2026-03-14 08:01"))
	got = mustRun(t, "export", "-c", config, "--batch", id)
	if got != "time,old.sp [°C],imported\r\n2026-03-14T08:00:30.000+08:00,850.0,old\r\n" {
		t.Errorf("got %s", got)
	}
	workbook := filepath.Join(t.TempDir(), "history.XLSX")
	mustRun(t, "export", "-c", config, "-o", workbook)
	if data, err := os.ReadFile(workbook); err != nil || !bytes.HasPrefix(data, []byte("PK")) {
		t.Errorf("got %.20q, %v", data, err)
	}
	r := runLooplog(t, "export", "-c", config, "--point", "old.pw")
	if r.code != 0 || !strings.Contains(r.stderr, `did you mean "old.pv"`) {
		t.Errorf("got %+v", r)
	}
}

func TestExitCodesOfExportImportAndResend(t *testing.T) {
	config, file := importOlderLog(t, "")
	for _, args := range [][]string{
		{"export", "--every", "5"}, {"export", "--every", "0s"}, {"export", "--layout", "tall"},
		{"export", "--batch", "x", "--from", "-1h"},
		{"import", file}, {"import", "--device", "a.b", file}, {"import", "--device", "a", "--encoding", "ansi", file},
		{"import", "--device", "a", "--timezone", "Mars", file}, {"resend"},
	} {
		if r := runLooplog(t, append(args, "-c", config)...); r.code != exitUsage || r.stdout != "" {
			t.Errorf("%q: got %+v", args, r)
		}
	}
	for _, args := range [][]string{
		{"export", "--batch", "x"}, {"import", "--device", "a", file + ".missing"}, {"import", "--device", "a", config},
	} {
		if r := runLooplog(t, append(args, "-c", config)...); r.code != exitFailure || r.stdout != "" {
			t.Errorf("%q: got %+v", args, r)
		}
	}
}
