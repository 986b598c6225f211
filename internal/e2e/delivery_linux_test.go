package e2e

import (
	"strings"
	"testing"
	"time"

	"looplog/internal/testenv"
)

func TestKillsAndAnOutageLoseNothing(t *testing.T) {
	t.Parallel()
	db, p := testenv.StartInflux(t), newPlant(t)
	central := destination("central", db.URL, "")
	l := newLogger(t, "plant-a", p.config("10s"), central)
	killAgainAndAgain := func(times int) {
		for i := range times {
			l.killAfter(time.Duration(i) * 170 * time.Millisecond)
			p.replugTerminals(t)
			l.start()
		}
	}

	l.start()
	l.awaitMetric("device_online", 1)
	l.awaitDelivery()
	killAgainAndAgain(3)
	db.Stop()
	killAgainAndAgain(4)
	l.awaitMetric("destination_up", 0)
	l.killAfter(0)
	p.replugTerminals(t)
	db.Start()
	l.start()
	killAgainAndAgain(2) // while the backlog is being sent
	l.awaitDelivery()
	db.Stop()
	l.poll(10)
	l.stop()
	db.Start()
	l.drain(central)

	scans := l.checkStore()
	p.checkValues(t, scans)
	want := samplesOf(scans)
	checkEqual(t, "InfluxDB", db.Samples("plant-a"), want)
	if rows := strings.Count(l.run("export", "--layout", "long"), "\n") - 1; rows != len(want) {
		t.Errorf("the export has %d rows for %d samples", rows, len(want))
	}
}

func TestThreeSitesShareTwoDatabasesAcrossAnOutage(t *testing.T) {
	t.Parallel()
	victoria, influx := testenv.StartVictoria(t), testenv.StartInflux(t)
	both := []string{destination("influx", influx.URL, ""), destination("victoria", victoria.URL, testenv.VictoriaToken)}
	// Every site has the same names for its devices, and scans them at the same moments.
	var loggers []*logger
	plants := map[*logger]*plant{}
	for _, site := range []string{"plant-a", "plant b, hall=2", "苏州"} {
		p := newPlant(t)
		l := newLogger(t, site, p.config("10s"), both[0], both[1])
		l.start()
		loggers, plants[l] = append(loggers, l), p
	}
	for _, l := range loggers {
		l.awaitMetric("device_online", 1)
		l.awaitDelivery()
	}

	influx.Stop()
	victoria.Stop()
	for _, l := range loggers {
		l.awaitMetric("destination_up", 0)
		l.poll(5)
	}
	influx.Start()
	victoria.Start()
	for _, l := range loggers {
		l.awaitDelivery() // unaided
		l.stop()
		l.drain(both...)
	}

	for _, l := range loggers {
		scans := l.checkStore()
		plants[l].checkValues(t, scans)
		want := samplesOf(scans)
		checkEqual(t, "InfluxDB for "+l.site, influx.Samples(l.site), want)
		got, numbers := victoria.Samples(l.site), samplesOf(scans).Numeric()
		for deadline := time.Now().Add(20 * time.Second); len(got) < len(numbers) && time.Now().Before(deadline); {
			time.Sleep(200 * time.Millisecond) // a new series takes a moment to show
			got = victoria.Samples(l.site)
		}
		checkEqual(t, "VictoriaMetrics for "+l.site, got, numbers)
		if _, password, _ := strings.Cut(testenv.VictoriaToken, ":"); strings.Contains(l.run("status")+l.run("events"), password) {
			t.Errorf("%s shows its token", l.site)
		}
	}
}
