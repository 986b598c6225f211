// This file benchmarks a year's trend in Chromium, and the live frame of a large plant.

package web

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"looplog/collector"
	"looplog/export/batch"
	"looplog/internal/status"
	"looplog/storage/point"
)

// importYear stores a furnace's year at one scan a second: a batch a day, with noise and an alarm in each.
func (fx *fixture) importYear() {
	const day = 24 * 60 * 60
	random := rand.New(rand.NewPCG(1, 2))
	must(fx.store.Import(fx.Context(), "a year", func(yield func(point.Scan, error) bool) {
		for i := range int64(365 * day) {
			pv := min(8500, 250+i%day, 250+day-i%day) + random.Int64N(7)
			if i%day/60 == 200 {
				pv += 200
			}
			if !yield(ovenScan(morning.Add(time.Duration(i)*time.Second), pv), nil) {
				return
			}
		}
	}))
	for days := range 365 {
		start := morning.AddDate(0, 0, days).Add(3 * time.Hour)
		must(fx.book.Add(fx.Context(), "oven1", start, start.Add(time.Hour), nil, batch.Author{}))
	}
}

// BenchmarkAYearInChromium times a PV and its setpoint from the change of URL to the frame that shows them,
// and to the frame that has the batches and alarms too.
func BenchmarkAYearInChromium(b *testing.B) {
	fx := newFixture(b)
	fx.importYear()
	page := fx.openTab(startChromium(b), "trends?point=oven1.pv&from=2025-03-01&to=2025-03-02")
	page.waitDrawn("to - from == 864e5")
	var lines, marks float64
	for i := 0; b.Loop(); i++ {
		took := evaluate[[2]float64](page, `(async () => {
			const panel = document.querySelector("[data-drawn]"), before = panel.dataset.drawn, start = performance.now();
			async function when(done) {
				do await new Promise(requestAnimationFrame); while (!done());
				await new Promise((resolve) => setTimeout(resolve)); // the frame is painted
				return performance.now() - start;
			}
			location.hash = "#/trends?point=oven1.pv&point=oven1.sp&from=2025-03-01&to=2026-03-01+08:0%d";
			return [await when(() => panel.dataset.drawn !== before), await when(() => panel.ariaBusy === "false")];
		})()`, i%2)
		lines += took[0]
		marks += took[1]
	}
	page.waitText(".legend", "oven1.pv", "870.6", "oven1.sp")
	b.ReportMetric(lines/float64(b.N), "ms/lines")
	b.ReportMetric(marks/float64(b.N), "ms/marks")
}

// BenchmarkLiveWithAThousandDevices makes and encodes one frame of 48,000 points.
func BenchmarkLiveWithAThousandDevices(b *testing.B) {
	var bus collector.BusStatus
	fx := newFixture(b, func(_ *Config, deps *Deps) {
		deps.Status = func() status.Status { return status.Status{Buses: []collector.BusStatus{bus}} }
	})
	round := make([]point.Scan, 1000)
	for i := range round {
		round[i] = point.Scan{Device: fmt.Sprint("meter", i), Model: "modbus", Samples: []point.Sample{
			{Point: point.Online, Value: point.Bool(true)},
		}}
		for n := range int64(48) {
			round[i].Samples = append(round[i].Samples, point.Sample{Point: fmt.Sprint("r", n), Value: point.Decimal(n, -1)})
		}
		bus.Devices = append(bus.Devices, collector.DeviceStatus{Name: round[i].Device, Model: "modbus", IntervalSeconds: 3600})
	}
	for ago := 30; ago > 0; ago-- {
		for i := range round {
			round[i].Time = time.Now().Add(-time.Duration(ago) * time.Second).Truncate(time.Second)
		}
		fx.append(round...)
	}
	b.ReportAllocs()
	for b.Loop() {
		fx.check(queryHandler(fx.Server, fx.getLive)(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)))
	}
}
