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
	p := newPlant(t)
	p.append(ovenScan(morning, 1))
	for line, g := range map[string]*gate{
		"GET /api/v1/trend?point=oven1.pv": p.queries, "GET /api/v1/export": p.downloads, "GET /api/v1/live/stream": p.streams, "POST /api/v1/batches": p.entries,
	} {
		ctx, release := context.WithCancel(t.Context())
		for range cap(g.admitted) {
			go g.pass(ctx, func() error { <-ctx.Done(); return nil }) //nolint:errcheck // it only takes a place
		}
		testenv.Eventually(t, "the gate is full", func() bool { return len(g.admitted) == cap(g.admitted) && len(g.running) == cap(g.running) })
		if r := p.want(http.StatusTooManyRequests, line, ""); r.header.Get("Retry-After") == "" {
			t.Errorf("%s: no Retry-After", line)
		}
		p.want(http.StatusOK, "GET /healthz", "")
		p.want(http.StatusOK, "GET /api/v1/status", "")
		release()
		testenv.Eventually(t, "the gate is empty", func() bool { return len(g.admitted) == 0 })
	}
	p.want(http.StatusOK, "GET /api/v1/trend?point=oven1.pv", "")
}

func TestClientsThatStopReadingHoldUpNeitherScansNorOtherClients(t *testing.T) {
	p := newPlant(t)
	bulky := scans(morning, time.Second, 4000, steady) // more than a connection's buffers hold
	for i := range bulky {
		bulky[i].Samples = append(bulky[i].Samples, point.Sample{Point: "text", Value: point.Text(strings.Repeat("x", 8000))})
	}
	p.append(bulky...)
	for _, path := range []string{"export", "export?layout=long", "live/stream"} {
		stalled := must(net.Dial("tcp", p.address()))
		defer stalled.Close()
		fmt.Fprintf(stalled, "GET /api/v1/%s HTTP/1.1\r\nHost: localhost\r\n\r\n", path)
		must(stalled.Read(make([]byte, 1)))
	}
	p.append(ovenScan(time.Now(), 1234))
	p.check(p.store.Compact(t.Context()))
	testenv.Eventually(t, "the scan is shown", func() bool { return strings.Contains(readings(getJSON[frame](p, "live")), "pv=123.4") })
	if len(p.downloads.running) != 2 {
		t.Error("the scan was stored only after the downloads had ended")
	}
}
