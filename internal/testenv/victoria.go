// This file starts and queries a real VictoriaMetrics.

package testenv

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"looplog/storage/point"
)

// VictoriaToken is the user and password that the server of StartVictoria asks for.
const VictoriaToken = "logger:s3cret-of-victoria"

// Victoria is a real VictoriaMetrics. It has a URL and the methods Stop, Kill and Start.
type Victoria struct{ *server }

// StartVictoria runs an empty VictoriaMetrics, set up as docs/influxdb.md advises.
func StartVictoria(t testing.TB) *Victoria {
	t.Helper()
	binary := Program(t, "victoria-metrics", "victoria-metrics")
	s, address := newServer(t, "/health")
	s.user, s.password, _ = strings.Cut(VictoriaToken, ":")
	s.command = func() *exec.Cmd {
		return exec.Command(binary, "-httpListenAddr="+address, "-storageDataPath="+s.dir+"/data",
			"-retentionPeriod=50y", "-dedup.minScrapeInterval=1ms", "-memory.allowedBytes=128MB",
			"-search.disableCache", "-http.maxGracefulShutdownDuration=1s",
			"-httpAuth.username="+s.user, "-httpAuth.password="+s.password)
	}
	s.Start()
	return &Victoria{s}
}

// Samples returns every sample that a site has sent. VictoriaMetrics has no bools, so compare it
// with Samples.Numeric. A new series can take a second or two to show.
func (db *Victoria) Samples(site string) Samples {
	db.t.Helper()
	db.mustRequest("/internal/force_flush", nil)
	match := fmt.Sprintf(`{__name__=~"looplog_.+",site=%q,device!=""}`, site)
	samples := Samples{}
	body := db.mustRequest("/api/v1/export", url.Values{"match[]": {match}, "start": {"1"}, "end": {"4000000000"}})
	for decoder := json.NewDecoder(bytes.NewReader(body)); decoder.More(); {
		var series struct {
			Metric     map[string]string
			Values     []float64
			Timestamps []int64
		}
		if err := decoder.Decode(&series); err != nil {
			db.t.Fatal(err)
		}
		field := strings.TrimPrefix(series.Metric["__name__"], "looplog_")
		name := pointPrefix(series.Metric["device"], series.Metric["channel"]) + field
		for i, f := range series.Values {
			value, err := point.ParseDecimal(fmt.Sprintf("%.15g", f)) // it does not keep a float's last digits
			if err != nil {
				db.t.Fatal(err)
			}
			if text, ok := series.Metric["text"]; ok && f == 1 {
				value = point.Text(text)
			}
			samples.add(name, series.Timestamps[i], value)
		}
	}
	return samples
}

// Numeric returns the samples as VictoriaMetrics should hold them: bools as 1 and 0.
// An empty text is 1 too, since it leaves no label.
func (s Samples) Numeric() Samples {
	numbers := map[string]string{"true": "1", "false": "0", "": "1"}
	numeric := Samples{}
	for key, text := range s {
		numeric[key] = cmp.Or(numbers[text], text)
	}
	return numeric
}
