package web

import (
	"net/http"
	"testing"

	"looplog/internal/status"
)

func TestHealthzFailsWhenLoggingDoes(t *testing.T) {
	p := newPlant(t)
	p.want(http.StatusOK, "GET /healthz", "")
	p.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].Online = false })
	p.contains(p.want(http.StatusServiceUnavailable, "GET /healthz", "").body, "no device answers")
	p.setStatus(func(s *status.Status) { s.Buses = nil })
	p.want(http.StatusOK, "GET /healthz", "")
	p.setStatus(func(s *status.Status) { s.Store.Error = "disk full" })
	p.contains(p.want(http.StatusServiceUnavailable, "GET /healthz", "").body, "disk full")
}
