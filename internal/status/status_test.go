package status

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"looplog/collector"
	"looplog/storage"
)

func TestAShorterStatusReplacesALongerOneAndATornOneIsRefused(t *testing.T) {
	dir := t.TempDir()
	file := NewFile(dir)
	for _, site := range []string{strings.Repeat("long", 5000), "short"} {
		if err := file.Write(FileContent{Status: Status{Site: site}}); err != nil {
			t.Fatal(err)
		}
		if got, err := Read(dir); err != nil || got.Site != site {
			t.Fatalf("got %.20q, %v", got.Site, err)
		}
	}
	path := filepath.Join(dir, fileName)
	data, _ := os.ReadFile(path)
	if err := os.WriteFile(path, bytes.Replace(data, []byte("short"), []byte("shirt"), 1), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(dir); err == nil {
		t.Errorf("read %q from a torn file", got.Site)
	}
}

func TestFailureIsAnUnwritableStoreOrEveryDeviceLost(t *testing.T) {
	devices := func(online ...bool) []collector.BusStatus {
		var buses []collector.BusStatus
		for _, o := range online {
			buses = append(buses, collector.BusStatus{Devices: []collector.DeviceStatus{{Online: o}}})
		}
		return buses
	}
	for name, c := range map[string]struct {
		status Status
		failed bool
	}{
		"no bus":    {Status{}, false},
		"one lost":  {Status{Buses: devices(false, true)}, false},
		"all lost":  {Status{Buses: devices(false, false)}, true},
		"disk full": {Status{Buses: devices(true), Store: storage.Health{Error: "full"}}, true},
	} {
		if got := c.status.Failure(); (got != "") != c.failed {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
