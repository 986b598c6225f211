package testenv

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"looplog/storage/point"
)

// influxVersion is the last InfluxDB that builds with Go alone.
const influxVersion = "1.8.10"

// InfluxBucket is the database that StartInflux creates.
const InfluxBucket = "plant"

// Influx is a real InfluxDB. It has a URL and the methods Stop, Kill and Start.
type Influx struct {
	*server
	env []string
}

// StartInflux runs an InfluxDB that holds the empty database InfluxBucket and asks for no password.
func StartInflux(t testing.TB) *Influx {
	t.Helper()
	binary := influxBinary(t)
	s, address := newServer(t, "/ping")
	db := &Influx{server: s, env: []string{
		"INFLUXDB_REPORTING_DISABLED=true",
		"INFLUXDB_MONITOR_STORE_ENABLED=false",
		"INFLUXDB_HTTP_LOG_ENABLED=false",
		"INFLUXDB_BIND_ADDRESS=127.0.0.1:0",
		"INFLUXDB_HTTP_BIND_ADDRESS=" + address,
		"INFLUXDB_META_DIR=" + filepath.Join(s.dir, "meta"),
		"INFLUXDB_DATA_DIR=" + filepath.Join(s.dir, "data"),
		"INFLUXDB_DATA_WAL_DIR=" + filepath.Join(s.dir, "wal"),
	}}
	s.command = func() *exec.Cmd {
		cmd := exec.Command(binary, "run", "-config", os.DevNull)
		cmd.Env = append(os.Environ(), db.env...)
		return cmd
	}
	db.Start()
	db.Query("CREATE DATABASE " + InfluxBucket)
	return db
}

// RequirePassword restarts the server with authentication on and one administrator.
func (db *Influx) RequirePassword(user, password string) {
	db.t.Helper()
	db.Query(fmt.Sprintf("CREATE USER %s WITH PASSWORD '%s' WITH ALL PRIVILEGES", user, password))
	db.Stop()
	db.user, db.password, db.env = user, password, append(db.env, "INFLUXDB_HTTP_AUTH_ENABLED=true")
	db.Start()
}

// influxBinary returns influxd from the user's cache, and builds it first if it is missing.
// The lock keeps the tests of several packages from building it at once.
func influxBinary(t testing.TB) string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("preparing InfluxDB %s: %v", influxVersion, err)
		}
	}
	cache, err := os.UserCacheDir()
	must(err)
	dir, name := filepath.Join(cache, "looplog", "influxdb-"+influxVersion), "influxd"
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	must(os.MkdirAll(dir, 0o755))
	lock := flock.New(filepath.Join(dir, "lock"))
	must(lock.Lock())
	defer lock.Close()
	binary := filepath.Join(dir, name)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	staging, source := filepath.Join(dir, "staging"), "github.com/influxdata/influxdb/cmd/influxd@v"+influxVersion
	build := exec.Command("go", "install", source)
	build.Dir, build.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=", "GOBIN="+staging)
	if output, err := build.CombinedOutput(); err != nil {
		t.Logf("%v\n%s", err, output)
		Missing(t, "InfluxDB "+influxVersion, fmt.Sprintf("CGO_ENABLED=0 GOBIN=%s go install %s", dir, source))
	}
	must(os.Rename(filepath.Join(staging, name), binary))
	return binary
}

// Row is one row of an answer by column and tag, without its nulls. "time" is in milliseconds.
type Row map[string]point.Value

// Query runs InfluxQL on InfluxBucket, and returns the rows of all its series.
func (db *Influx) Query(query string) []Row {
	db.t.Helper()
	var answer struct {
		Results []struct {
			Error  string
			Series []struct {
				Tags    map[string]string
				Columns []string
				Values  [][]point.Value
			}
		}
	}
	body := db.call("/query", url.Values{"db": {InfluxBucket}, "epoch": {"ms"}, "q": {query}})
	if err := json.Unmarshal(body, &answer); err != nil {
		db.t.Fatalf("%s: %v", query, err)
	}
	var rows []Row
	for _, result := range answer.Results {
		if result.Error != "" {
			db.t.Fatalf("%s: %s", query, result.Error)
		}
		for _, series := range result.Series {
			for _, values := range series.Values {
				row := Row{}
				for key, value := range series.Tags {
					row[key] = point.Text(value)
				}
				for i, value := range values {
					if value.Kind() != point.KindNone {
						row[series.Columns[i]] = value
					}
				}
				rows = append(rows, row)
			}
		}
	}
	return rows
}

// Samples returns every sample that a site has sent, in the form that AddSamples gives.
func (db *Influx) Samples(site string) Samples {
	db.t.Helper()
	samples := Samples{}
	for _, row := range db.Query(fmt.Sprintf(`SELECT *::field FROM looplog WHERE site = '%s' GROUP BY device, channel`, site)) {
		prefix := pointPrefix(row["device"].String(), row["channel"].String())
		for field, value := range row {
			if field != "time" && field != "device" && field != "channel" {
				samples.add(prefix+field, row["time"].Counts(), value)
			}
		}
	}
	return samples
}

func pointPrefix(device, channel string) string {
	return strings.TrimSuffix(device+"."+channel, ".") + "."
}

// Samples is a set of samples as a destination holds them: "rec1.ch3.pv 2026-03-01T08:00:00.042Z" gives "250.3",
// and a bad sample is under "rec1.ch3.pv_quality ...". Numbers are written as floats, so 25.0 is "25".
type Samples map[string]string

// AddSamples adds what a destination should hold of a scan.
func (s Samples) AddSamples(scan point.Scan) {
	for _, sample := range scan.Samples {
		name, value := scan.Device+"."+sample.Point, sample.Value
		if sample.Quality != point.Good {
			name, value = name+"_quality", point.Text(sample.Quality.String())
		}
		s.add(name, scan.Time.UnixMilli(), value)
	}
}

func (s Samples) add(name string, milliseconds int64, value point.Value) {
	text := value.String()
	if value.Kind() == point.KindNumber {
		text = fmt.Sprint(value.Float())
	}
	s[name+" "+time.UnixMilli(milliseconds).UTC().Format(point.TimeLayout)] = text
}

// Diff describes a few of the differences between s and want, or returns "" if there are none.
func (s Samples) Diff(want Samples) string {
	var lines []string
	for key, value := range want {
		if got, ok := s[key]; !ok {
			lines = append(lines, fmt.Sprintf("missing %s = %q", key, value))
		} else if got != value {
			lines = append(lines, fmt.Sprintf("%s = %q, want %q", key, got, value))
		}
	}
	for key, value := range s {
		if _, ok := want[key]; !ok {
			lines = append(lines, fmt.Sprintf("unexpected %s = %q", key, value))
		}
	}
	if len(lines) == 0 {
		return ""
	}
	return fmt.Sprintf("%d differences in %d samples, such as:\n%s", len(lines), len(want), strings.Join(lines[:min(len(lines), 10)], "\n"))
}
