package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"looplog/internal/testenv"
)

func TestSystemdAcceptsTheUnitWithAwkwardPaths(t *testing.T) {
	analyze := testenv.Program(t, "systemd-analyze", "systemd")
	dir := filepath.Join(t.TempDir(), "一号 100%")
	program := filepath.Join(dir, "looplog")
	file := filepath.Join(t.TempDir(), "looplog.service")
	unit := Unit(program, filepath.Join(dir, "$a.toml"), []string{dir, "/home/plant/csv"})
	for _, err := range []error{os.Mkdir(dir, 0o755), os.WriteFile(program, nil, 0o755), os.WriteFile(file, []byte(unit), 0o644)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	// A misspelt key is only a warning, so any mention of the unit counts as a failure.
	if out, err := exec.Command(analyze, "verify", file).CombinedOutput(); err != nil || strings.Contains(string(out), "looplog") {
		t.Errorf("%v: %s", err, out)
	}
	for _, want := range []string{`100%%/$$a.toml"`, `"-/home/plant/csv"`, "ProtectHome=read-only", "Type=notify", "User=looplog"} {
		if !strings.Contains(unit, want) {
			t.Errorf("no %s in\n%s", want, unit)
		}
	}
}
