// This file tests that every sample reaches real databases across kills and outages.

package e2e

import (
	"strings"
	"testing"
	"time"

	"looplog/internal/testenv"
)

func TestKillsAndAnOutageLoseNothing(t *testing.T) {
	t.Parallel()
	db := testenv.StartInflux(t)
	p := newPlant(t)
	central := influxConfig("central", db.URL, "")
	l := newLogger(t, "plant-a", p.config("10s"), central)
	killAndRestart := func(times int) {
		for i := range times {
			l.killAfter(time.Duration(i) * 170 * time.Millisecond)
			p.replugTerminals(t)
			l.start()
		}
	}

	l.start()
	l.awaitMetric("device_online", 1)
	l.awaitDelivery()
	killAndRestart(3)
	db.Stop()
	killAndRestart(4)
	l.awaitMetric("destination_up", 0)
	l.killAfter(0)
	p.replugTerminals(t)
	db.Start()
	l.start()
	killAndRestart(2) // while the backlog is being sent
	l.awaitDelivery()
	db.Stop()
	l.awaitScans(10)
	l.stop()
	db.Start()
	l.drain(central)

	scans := l.checkStore()
	p.checkValues(t, scans)
	want := samplesOf(scans)
	checkEqual(t, "InfluxDB", db.Samples("plant-a"), want)
	if rows := strings.Count(l.mustRun("export", "--layout", "long"), "\n") - 1; rows != len(want) {
		t.Errorf("the export has %d rows for %d samples", rows, len(want))
	}
}

func TestThreeSitesShareTwoDatabasesAcrossAnOutage(t *testing.T) {
	t.Parallel()
	victoria := testenv.StartVictoria(t)
	influx := testenv.StartInflux(t)
	both := []string{influxConfig("influx", influx.URL, ""), influxConfig("victoria", victoria.URL, testenv.VictoriaToken)}
	// Every site has the same names for its devices, and scans them at the same moments.
	var loggers []*logger
	plants := map[*logger]*plant{}
	for _, site := range []string{"plant-a", "plant b, hall=2", "苏州"} {
		p := newPlant(t)
		l := newLogger(t, site, p.config("10s"), both[0], both[1])
		l.start()
		loggers = append(loggers, l)
		plants[l] = p
	}
	for _, l := range loggers {
		l.awaitMetric("device_online", 1)
		l.awaitDelivery()
	}

	influx.Stop()
	victoria.Stop()
	for _, l := range loggers {
		l.awaitMetric("destination_up", 0)
		l.awaitScans(5)
	}
	influx.Start()
	victoria.Start()
	for _, l := range loggers {
		l.awaitDelivery() // without a restart
		l.stop()
		l.drain(both...)
	}

	for _, l := range loggers {
		scans := l.checkStore()
		plants[l].checkValues(t, scans)
		want := samplesOf(scans)
		checkEqual(t, "InfluxDB for "+l.site, influx.Samples(l.site), want)
		got := victoria.Samples(l.site)
		numbers := samplesOf(scans).Numeric()
		for deadline := time.Now().Add(20 * time.Second); len(got) < len(numbers) && time.Now().Before(deadline); {
			time.Sleep(200 * time.Millisecond) // a new series takes a moment to show
			got = victoria.Samples(l.site)
		}
		checkEqual(t, "VictoriaMetrics for "+l.site, got, numbers)
		_, password, _ := strings.Cut(testenv.VictoriaToken, ":")
		if strings.Contains(l.mustRun("status")+l.mustRun("events"), password) {
			t.Errorf("%s shows its token", l.site)
		}
	}
}
