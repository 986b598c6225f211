package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const olderLog = "Furnace 3\nDate;Time;pv (°C);sp (°C)\n" +
	"14.03.2026;08:00:00;-12,30;850,0\n14.03.2026;08:00:30;burnout;850,0\n14.03.2026;08:01:00;20,10;851,0\n"

// importOlderLog returns a configuration whose store holds olderLog as the device "old".
func importOlderLog(t *testing.T, extraConfig string) (config, file string) {
	t.Helper()
	config = writeConfig(t, "timezone = 'Asia/Shanghai'\n"+extraConfig)
	file = filepath.Join(filepath.Dir(config), "old.csv")
	if err := os.WriteFile(file, []byte(olderLog), 0o600); err != nil {
		t.Fatal(err)
	}
	out := mustRun(t, "import", "-c", config, "--device", "old", file)
	if !strings.Contains(out, "imported 6 samples from 2026-03-14T08:00:00.000+08:00") {
		t.Fatalf("got %s", out)
	}
	return config, file
}

func TestImportedHistoryTakesTheNamesAndTypesOfAConfiguredDevice(t *testing.T) {
	config := writeConfig(t, "timezone = 'UTC'\n[[bus]]\nname = 'b'\nport = 'COM3'\n"+
		"[[bus.device]]\nname = 'oven1'\nmodel = 'shimaden-fp93'\naddress = 1\n")
	var output bytes.Buffer
	code := execute(t.Context(), []string{"import", "-c", config, "--device", "oven1", "-"},
		strings.NewReader("Time,PV,Running\n2026-03-01,1.5,ON\n"), &output, &output)
	got := mustRun(t, "export", "-c", config)
	if code != 0 || got != "time,oven1.pv,oven1.running,imported\r\n2026-03-01T00:00:00.000Z,1.5,true,oven1\r\n" {
		t.Errorf("exit %d: %s\n%s", code, &output, got)
	}
}
