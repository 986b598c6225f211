package main

import (
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// newStoreWithOneHour returns a configuration, and the database of its store,
// which holds an hour of oven1.pv from 08:00 in Shanghai.
func newStoreWithOneHour(t *testing.T) (config, database string) {
	t.Helper()
	config = writeConfig(t, "timezone = 'Asia/Shanghai'\n[[batch]]\nname = 'oven1'\npoints = ['oven1.pv']\n")
	dir := filepath.Join(filepath.Dir(config), "data")
	store, err := storage.Own(t.Context(), dir, storage.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for n := range int64(3600) {
		store.Writer().Scan(point.Scan{Device: "oven1", Time: time.Date(2026, 3, 1, 0, 0, int(n), 0, time.UTC),
			Samples: []point.Sample{{Point: "pv", Unit: "°C", Value: point.Decimal(8500+n%7, -1)}}})
	}
	if err := store.Close(); err != nil {
		t.Fatal(err)
	}
	return config, filepath.Join(dir, storage.FileName)
}

func editDatabase(t *testing.T, path, statement string) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	if err == nil {
		defer db.Close()
		_, err = db.Exec(statement)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestVerifyNamesDeviceAndPeriodAndExitsWithOne(t *testing.T) {
	config, database := newStoreWithOneHour(t)
	verify := []string{"verify", "-c", config}
	var result verifyResult
	err := json.Unmarshal([]byte(mustRun(t, append(verify, "--json")...)), &result)
	if err != nil || !result.OK || result.Samples != 3600 {
		t.Fatalf("got %+v, %v", result, err)
	}
	expectExit(t, 0, append(verify, "--head", result.Head.String()), "3600 samples of 1 device", "ok:")
	expectExit(t, 1, append(verify, "--head", "9"+result.Head.String()), "older copy")
	expectExit(t, 2, append(verify, "--head", "abc"), "--head")

	editDatabase(t, database, "UPDATE bodies SET record = substr(record, 2)")
	expectExit(t, 1, verify,
		"oven1, 2026-03-01T08:00:00.000+08:00 to 2026-03-01T08:59:59.000+08:00: samples are altered or damaged", "FAILED")
	if err := os.Truncate(database, 9*4096); err != nil {
		t.Fatal(err)
	}
	expectExit(t, 1, verify, "oven1: scans are missing: 3600", "looplog salvage")
	if err := os.Remove(database); err != nil {
		t.Fatal(err)
	}
	expectExit(t, 1, verify, "has been removed")
}

func TestVerifyBatchReproducesTheDigestOnTheReport(t *testing.T) {
	config, database := newStoreWithOneHour(t)
	id := strings.TrimSpace(mustRun(t, "batch", "add", "oven1", "-c", config,
		"--from", "2026-03-01 08:10", "--to", "2026-03-01 08:50"))
	var report struct{ Digest string }
	err := json.Unmarshal([]byte(mustRun(t, "report", id, "-c", config, "--format", "json")), &report)
	if err != nil || len(report.Digest) != 64 {
		t.Fatalf("got %+v, %v", report, err)
	}
	verify := []string{"verify", "-c", config, "--batch", id}
	expectExit(t, 0, verify, report.Digest)
	editDatabase(t, database, "DELETE FROM chunks")
	expectExit(t, 1, verify, "scans are missing: 3600", "differ from those on which its verdict was entered")
	if r := runLooplog(t, "verify", "-c", config, "--batch", "none"); r.code == 0 || r.stdout != "" {
		t.Errorf("an unknown batch: %+v", r)
	}
}
