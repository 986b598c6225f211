// This file builds, starts and queries a real InfluxDB 1.8.

package testenv

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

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
	db.user = user
	db.password = password
	db.env = append(db.env, "INFLUXDB_HTTP_AUTH_ENABLED=true")
	db.Start()
}

// influxBinary returns influxd from the user's cache, and builds it first if it is missing.
// The lock keeps the tests of several packages from building it at once.
func influxBinary(t testing.TB) string {
	t.Helper()
	SkipIfShort(t, "InfluxDB")
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("preparing InfluxDB %s: %v", influxVersion, err)
		}
	}
	cache, err := os.UserCacheDir()
	must(err)
	dir := filepath.Join(cache, "looplog", "influxdb-"+influxVersion)
	name := "influxd"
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
	staging := filepath.Join(dir, "staging")
	source := "github.com/influxdata/influxdb/cmd/influxd@v" + influxVersion
	build := exec.Command("go", "install", source)
	build.Dir = dir
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=", "GOBIN="+staging)
	if output, err := build.CombinedOutput(); err != nil {
		t.Logf("%v\n%s", err, output)
		Missing(t, "InfluxDB "+influxVersion, fmt.Sprintf("CGO_ENABLED=0 GOBIN=%s go install %s", dir, source))
	}
	must(os.Rename(filepath.Join(staging, name), binary))
	return binary
}

// Row is one row of a query's result by column and tag, without its nulls. "time" is in milliseconds.
type Row map[string]point.Value

// Query runs InfluxQL on InfluxBucket, and returns the rows of all its series.
func (db *Influx) Query(query string) []Row {
	db.t.Helper()
	var response struct {
		Results []struct {
			Error  string
			Series []struct {
				Tags    map[string]string
				Columns []string
				Values  [][]point.Value
			}
		}
	}
	body := db.mustRequest("/query", url.Values{"db": {InfluxBucket}, "epoch": {"ms"}, "q": {query}})
	if err := json.Unmarshal(body, &response); err != nil {
		db.t.Fatalf("%s: %v", query, err)
	}
	var rows []Row
	for _, result := range response.Results {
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
	query := fmt.Sprintf(`SELECT *::field FROM looplog WHERE site = '%s' GROUP BY device, channel`, site)
	for _, row := range db.Query(query) {
		prefix := pointPrefix(row["device"].String(), row["channel"].String())
		for field, value := range row {
			if field != "time" && field != "device" && field != "channel" {
				samples.add(prefix+field, row["time"].Counts(), value)
			}
		}
	}
	return samples
}
