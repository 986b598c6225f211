package web

import (
	"net/http"
	"testing"

	"looplog/internal/status"
)

func TestHealthzFailsWhenLoggingDoes(t *testing.T) {
	fx := newFixture(t)
	fx.wantStatus(http.StatusOK, "GET /healthz", "")
	fx.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].Online = false })
	fx.wantContains(fx.wantStatus(http.StatusServiceUnavailable, "GET /healthz", "").body, "no device answers")
	fx.setStatus(func(s *status.Status) { s.Buses = nil })
	fx.wantStatus(http.StatusOK, "GET /healthz", "")
	fx.setStatus(func(s *status.Status) { s.Store.Error = "disk full" })
	fx.wantContains(fx.wantStatus(http.StatusServiceUnavailable, "GET /healthz", "").body, "disk full")
}
