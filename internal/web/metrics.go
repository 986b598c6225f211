// This file serves the service's status as Prometheus metrics.

package web

import (
	"net/http"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"looplog/collector"
	"looplog/export/influx"
	"looplog/internal/status"
	"looplog/storage"
)

const namespace = "looplog"

// getMetrics builds its registry for each scrape, so that it holds no memory between them.
func (s *Server) getMetrics(w http.ResponseWriter, r *http.Request) error {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace}),
		statusCollector(s.deps.Status()),
	)
	options := promhttp.HandlerOpts{DisableCompression: true, ErrorHandling: promhttp.ContinueOnError}
	promhttp.HandlerFor(registry, options).ServeHTTP(w, r)
	return nil
}

// statusCollector turns one status into metrics.
type statusCollector status.Status

// Describe sends nothing, which tells the registry that the metrics vary with the configuration.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	site := metricWriter{out, prometheus.Labels{"site": c.Site, "version": c.Version}}
	site.gauge("info", "Always 1; names the site and the version.", 1)
	m := metricWriter{out: out}
	m.boolGauge("logging", "1 while the store is writable and a device answers, as /healthz.", status.Status(c).Failure() == "")
	m.gauge("warnings", "Faults that looplog status lists as warnings.", float64(len(c.Warnings)))
	m.gauge("goroutines", "Goroutines that exist now.", float64(runtime.NumGoroutine()))
	m.store(c.Store)
	for _, bus := range c.Buses {
		m := metricWriter{out, prometheus.Labels{"bus": bus.Name}}
		m.boolGauge("bus_up", "1 while the bus's port is open.", bus.Error == "")
		m.gauge("bus_scan_seconds", "Length of the last round of all the bus's devices.", bus.ScanSeconds)
		for _, device := range bus.Devices {
			metricWriter{out, prometheus.Labels{"bus": bus.Name, "device": device.Name, "model": device.Model}}.device(device)
		}
	}
	for _, destination := range c.Destinations {
		metricWriter{out, prometheus.Labels{"destination": destination.Name}}.destination(destination, c.Time)
	}
}

// metricWriter sends metrics that share their labels.
type metricWriter struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (m metricWriter) store(h storage.Health) {
	m.boolGauge("store_writable", "1 while scans can be committed.", h.Error == "")
	m.timestamp("store_last_commit", "When scans were last committed.", h.LastCommit)
	m.counter("store_samples", "Samples committed since the service started.", h.Samples)
	m.gauge("store_held_scans", "Scans waiting in memory for the disk.", float64(h.HeldScans))
	m.counter("store_dropped_scans", "Scans that could not be stored.", h.DroppedScans)
	m.gauge("store_bytes", "Size of the database files.", float64(h.Bytes))
	m.gauge("disk_free_bytes", "Free space on the store's disk.", float64(h.FreeBytes))
	m.boolGauge("disk_low", "1 while free space is under disk_floor.", h.DiskLow)
}

func (m metricWriter) device(d collector.DeviceStatus) {
	m.boolGauge("device_online", "1 while the device answers.", d.Online)
	m.timestamp("device_last_scan", "When the device last answered a scan.", d.LastScan)
	m.gauge("device_scan_seconds", "Length of the device's last scan.", d.ScanSeconds)
	m.counter("device_scans", "Scans of the device.", d.Scans)
	m.counter("device_missed_scans", "Scans that fell due while the bus was busy.", d.Missed)
	m.counter("device_errors", "Errors in talking to the device.", d.Errors)
}

func (m metricWriter) destination(d influx.Status, now time.Time) {
	var age time.Duration
	if !d.Oldest.IsZero() {
		age = max(0, now.Sub(d.Oldest))
	}
	m.boolGauge("destination_up", "1 unless sending fails now.", d.Error == "")
	m.gauge("destination_backlog_samples", "Samples stored and not yet acknowledged.", float64(d.Backlog))
	m.gauge("destination_backlog_age_seconds", "Age of the oldest sample of the backlog.", age.Seconds())
	m.counter("destination_refused_samples", "Samples that the destination will never accept.", d.Refused)
	m.timestamp("destination_last_success", "When the destination last acknowledged samples.", d.LastSuccess)
}

func (m metricWriter) send(kind prometheus.ValueType, name, help string, value float64) {
	description := prometheus.NewDesc(namespace+"_"+name, help, nil, m.labels)
	metric, err := prometheus.NewConstMetric(description, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(description, err)
	}
	m.out <- metric
}

func (m metricWriter) gauge(name, help string, value float64) {
	m.send(prometheus.GaugeValue, name, help, value)
}

func (m metricWriter) counter(name, help string, value int64) {
	m.send(prometheus.CounterValue, name+"_total", help, float64(value))
}

func (m metricWriter) boolGauge(name, help string, on bool) {
	value := 0.0
	if on {
		value = 1
	}
	m.gauge(name, help, value)
}

// timestamp sends nothing for the zero time, so that what has not happened yet has no date.
func (m metricWriter) timestamp(name, help string, t time.Time) {
	if !t.IsZero() {
		m.gauge(name+"_timestamp_seconds", help, float64(t.UnixMilli())/1000)
	}
}
