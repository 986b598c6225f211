package web

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"looplog/internal/testenv"
	"looplog/storage/point"
)

func TestWorkBeyondALimitIsRefusedAtOnceAndOtherKindsGoOn(t *testing.T) {
	fx := newFixture(t)
	fx.append(ovenScan(morning, 1))
	for line, l := range map[string]*limiter{
		"GET /api/v1/trend?point=oven1.pv": fx.queries,
		"GET /api/v1/export":               fx.downloads,
		"GET /api/v1/live/stream":          fx.streams,
		"POST /api/v1/batches":             fx.entries,
	} {
		ctx, release := context.WithCancel(t.Context())
		for range cap(l.admitted) {
			go l.run(ctx, func() error { //nolint:errcheck // it only takes a slot
				<-ctx.Done()
				return nil
			})
		}
		testenv.Eventually(t, "the limiter is full", func() bool {
			return len(l.admitted) == cap(l.admitted) && len(l.running) == cap(l.running)
		})
		if r := fx.wantStatus(http.StatusTooManyRequests, line, ""); r.header.Get("Retry-After") == "" {
			t.Errorf("%s: no Retry-After", line)
		}
		fx.wantStatus(http.StatusOK, "GET /healthz", "")
		fx.wantStatus(http.StatusOK, "GET /api/v1/status", "")
		release()
		testenv.Eventually(t, "the limiter is empty", func() bool { return len(l.admitted) == 0 })
	}
	fx.wantStatus(http.StatusOK, "GET /api/v1/trend?point=oven1.pv", "")
}

func TestClientsThatStopReadingHoldUpNeitherScansNorOtherClients(t *testing.T) {
	fx := newFixture(t)
	bulky := ovenScans(morning, time.Second, 4000, steadyPV) // more than a connection's buffers hold
	for i := range bulky {
		bulky[i].Samples = append(bulky[i].Samples, point.Sample{Point: "text", Value: point.Text(strings.Repeat("x", 8000))})
	}
	fx.append(bulky...)
	for _, path := range []string{"export", "export?layout=long", "live/stream"} {
		stalled := must(net.Dial("tcp", fx.address()))
		defer stalled.Close()
		fmt.Fprintf(stalled, "GET /api/v1/%s HTTP/1.1\r\nHost: localhost\r\n\r\n", path)
		must(stalled.Read(make([]byte, 1)))
	}
	fx.append(ovenScan(time.Now(), 1234))
	fx.check(fx.store.Compact(t.Context()))
	testenv.Eventually(t, "the scan is shown", func() bool {
		return strings.Contains(formatReadings(getJSON[frame](fx, "live")), "pv=123.4")
	})
	if len(fx.downloads.running) != 2 {
		t.Error("the scan was stored only after the downloads had ended")
	}
}
