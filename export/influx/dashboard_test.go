package influx

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/testenv"
	"looplog/storage/point"
)

// dashboardQueries returns each InfluxQL query of the dashboard under its variable's, annotation's or own name.
func dashboardQueries(t *testing.T) map[string]string {
	type target struct{ RefID, Query string }
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Panels []struct{ Targets []target }

		Annotations struct {
			List []struct {
				Name   string
				Target target
			}
		}
	}
	data, err := os.ReadFile("../../deploy/grafana/looplog.json")
	if err == nil {
		err = json.Unmarshal(data, &dashboard)
	}
	if err != nil {
		t.Fatal(err)
	}
	queries := map[string]string{}
	for _, v := range dashboard.Templating.List {
		if v.Type == "query" {
			queries[v.Name] = v.Query
		}
	}
	for _, a := range dashboard.Annotations.List {
		queries[a.Name] = a.Target.Query
	}
	for _, p := range dashboard.Panels {
		for _, target := range p.Targets {
			queries[target.RefID] = target.Query
		}
	}
	return queries
}

func TestTheDashboardsQueriesAgainstARealInfluxDB(t *testing.T) {
	t.Parallel()
	db, store := testenv.StartInflux(t), newStore(t)
	appendScans(t, store, append(makeScans(0, 100), point.Offline("oven1", "m", t0.Add(100*time.Second)))...)
	book, _ := bookWithBatches(t, store)
	_, err := store.Import(t.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		yield(point.Scan{Device: "oven1", Model: "m", Time: t0.Add(time.Millisecond), Samples: []point.Sample{
			numberSample("pv", 9990),
		}}, nil)
	})
	if err == nil {
		err = NewForwarder(configFor(db.URL), site, store, book, zerolog.Nop()).Drain(t.Context(), func(Progress) {})
	}
	if err != nil {
		t.Fatal(err)
	}
	from, to := t0.UnixMilli(), t0.Add(time.Hour).UnixMilli()
	asGrafana := strings.NewReplacer("$timeFilter", fmt.Sprintf("time >= %dms and time <= %dms", from, to), "$__interval", "1m",
		"${__from}", fmt.Sprint(from), "${__to}", fmt.Sprint(to), "$site", site, "$device", "(oven1|rec1)", "$channel", ".*")
	want := map[string]map[string]string{ // some columns of one row of each answer
		"site":           {"value": site},
		"device":         {"value": "rec1"},
		"channel":        {"value": "ch2"},
		"pv":             {"device": "rec1", "channel": "ch1", "mean": "2.95"},
		"extremes":       {"device": "oven1", "lowest": "25", "highest": "30.9"},
		"sp":             {"device": "oven1", "mean": "850"},
		"imported":       {"device": "oven1", "mean": "999"},
		"alarms":         {"device": "rec1", "channel": "ch1", "max_alarm1": "true"},
		"online":         {"device": "oven1", "min": "false"},
		"bad":            {"channel": "ch2", "samples": "14", "reason": "burnout"},
		"batches":        {"name": "oven1", "verdict": "fail", "seconds": "20"},
		"Passed batches": {"fields": `lot=L0 "x"\`, "end": fmt.Sprint(from + 30000)},
		"Failed batches": {"fields": `lot=L1 "x"\`, "end": fmt.Sprint(from + 80000)},

		"Open or undetermined batches": {"fields": `lot=L2 "x"\`, "end": ""},
	}
	queries := dashboardQueries(t)
	if len(queries) != len(want) {
		t.Errorf("the dashboard has %d queries, and %d are tested", len(queries), len(want))
	}
	for name, columns := range want {
		rows := db.Query(asGrafana.Replace(queries[name]))
		if !slices.ContainsFunc(rows, func(row testenv.Row) bool {
			for column, text := range columns {
				if got := row[column]; got.String() != text && fmt.Sprintf("%.6g", got.Float()) != text {
					return false
				}
			}
			return true
		}) {
			t.Errorf("%s: no row has %v in %.600s", name, columns, fmt.Sprint(rows))
		}
	}
}
