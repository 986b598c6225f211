package web

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"looplog/internal/status"
	"looplog/internal/testenv"
	"looplog/storage/point"
)

func (p *plant) address() string { return must(url.Parse(p.URL())).Host }

func TestATakenPortIsReportedAndCanBeTriedAgain(t *testing.T) {
	first := newPlant(t)
	second := New(Config{Listen: first.address()}, first.deps)
	if err := second.Listen(); err == nil || !strings.Contains(err.Error(), first.address()) || !strings.Contains(err.Error(), "[http]") {
		t.Fatalf("got %v", err)
	}
	first.stop()
	first.Server = second
	first.start()
	first.want(http.StatusOK, "GET /healthz", "")
}

func TestAnEmptyListenServesNothing(t *testing.T) {
	s := New(Config{}, Deps{})
	if err := s.Listen(); err != nil || s.URL() != "" || s.Serve(t.Context()) != nil {
		t.Errorf("got %v and the address %q", err, s.URL())
	}
}

func TestListenItselfRefusesTheNetworkWithoutAPassword(t *testing.T) {
	if err := New(Config{Listen: "192.0.2.1:0"}, Deps{}).Listen(); err == nil || !strings.Contains(err.Error(), "needs a password") {
		t.Errorf("got %v", err)
	}
}

func TestStreamsAndStalledClientsDoNotHoldUpAStop(t *testing.T) {
	p := newPlant(t)
	stream := p.openStream()
	stream.next()
	stalled := must(net.Dial("tcp", p.address()))
	defer stalled.Close()
	fmt.Fprint(stalled, "POST /api/v1/batches HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{")
	testenv.Eventually(t, "the request is being read", func() bool { return len(p.entries.running) == 1 })
	p.stop()
	if answer, _ := io.ReadAll(stalled); len(answer) > 0 {
		t.Errorf("the stop waited for the client to time out: %s", answer)
	}
}

func TestTLSServesThePageAndMarksTheCookieSecure(t *testing.T) {
	donor := httptest.NewTLSServer(nil) // for its certificate, and a client that trusts it
	defer donor.Close()
	pair, dir := donor.TLS.Certificates[0], t.TempDir()
	save := func(name, kind string, data []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	cert, key := save("cert.pem", "CERTIFICATE", pair.Certificate[0]), save("key.pem", "PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey)))
	p := newPlant(t, withPassword, func(c *Config, _ *Deps) { c.TLSCert, c.TLSKey = cert, key })
	p.client = donor.Client()
	p.contains(p.URL(), "https://")
	p.contains(p.want(http.StatusNoContent, "POST /api/v1/login", rightPassword).header.Get("Set-Cookie"), "Secure")

	if err := New(Config{Listen: "127.0.0.1:0", TLSCert: cert, TLSKey: cert}, Deps{}).Listen(); err == nil || !strings.Contains(err.Error(), "tls_key") {
		t.Errorf("a wrong key: got %v", err)
	}
}

func TestAForeignHostIsRefusedOnEveryRoute(t *testing.T) {
	p := newPlant(t)
	for _, host := range []string{"plant.example", "plant.example:8420", "localhost.example", "127.0.0.1.example", "192.0.2.1"} {
		for _, line := range []string{"GET /", "GET /healthz", "GET /api/v1/live", "POST /api/v1/batches"} {
			p.contains(p.want(http.StatusForbidden, line, "", "Host: "+host).body, "foreign_host")
		}
	}
	for _, host := range []string{"localhost", "LOCALHOST:9000", "127.0.0.1:8420", "[::1]:8420"} {
		p.want(http.StatusOK, "GET /api/v1/live", "", "Host: "+host)
	}
}

func TestCrossSiteWritesGet403AndChangeNothing(t *testing.T) {
	p := newPlant(t)
	for _, route := range p.routes() {
		for _, header := range []string{"Origin: http://other.example", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
			if route.method == http.MethodPost {
				p.want(http.StatusForbidden, "POST "+strings.ReplaceAll(route.path, "{id}", "oven1"), `{"name":"oven1"}`, header)
			}
		}
	}
	if entries := must(p.store.Entries(t.Context(), 0)); len(entries) > 0 {
		t.Errorf("the book has %d entries", len(entries))
	}
	p.want(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`, "Origin: http://"+p.address())
}

func TestThePageComesWithAStrictPolicyAndIsRevalidated(t *testing.T) {
	p := newPlant(t)
	r := p.want(http.StatusOK, "GET /", "")
	if policy := r.header.Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	p.want(http.StatusNotModified, "GET /", "", "If-None-Match: "+r.header.Get("ETag"))
	p.contains(p.want(http.StatusOK, "GET /js/main.js", "").header.Get("Content-Type"), "text/javascript")
	p.contains(p.want(http.StatusOK, "GET /vendor/uPlot.LICENSE.txt", "").body, "MIT License")
}

func TestWrongRequestsGetAJSONSentence(t *testing.T) {
	p := newPlant(t)
	id := p.load(morning, "L1", 5).ID
	for _, c := range []struct {
		status           int
		line, body, says string
	}{
		{404, "GET /api/v1/nothing", "", "openapi.json"},
		{404, "GET /js/", "", "nothing at this address"},
		{404, "GET /%2e%2e/openapi.json", "", "nothing at this address"},
		{405, "DELETE /api/v1/batches", "", "GET or POST"},
		{405, "GET /api/v1/batches/oven1/stop", "", "takes POST"},
		{405, "POST /", "", "takes GET"},
		{400, "GET /api/v1/trend", "", "point=oven1.pv"},
		{400, "GET /api/v1/trend?point=oven1.pv&point=oven1.sp", "", "one point"},
		{404, "GET /api/v1/trend?point=oven2.pv", "", `did you mean \"oven1.pv\"`},
		{404, "GET /api/v1/trend?point=*", "", "unknown_point"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=10001", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=0", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=99999999999999999999", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&from=yesterday", "", "not a time"},
		{400, "GET /api/v1/trend?point=oven1.pv&from=2025-03-02&to=2025-03-01", "", "earlier than"},
		{400, "GET /api/v1/trend?point=%zz", "", "cannot be read"},
		{400, "GET /api/v1/events?limit=10001", "", "1 to 10000"},
		{400, "GET /api/v1/alarms?" + strings.Repeat("point=a&", maxRepeats+1), "", "more than 256 times"},
		{400, "GET /api/v1/batches?lots=L1", "", "it takes search, lot"},
		{400, "GET /api/v1/batches?verdict=good", "", "undetermined"},
		{400, "GET /api/v1/checks", "", "name=oven1"},
		{404, "GET /api/v1/batches/none", "", "no batch"},
		{404, "GET /api/v1/batches/none/report", "", "no batch"},
		{400, "GET /api/v1/batches/" + id + "/report?format=doc", "", "pdf"},
		{400, "GET /api/v1/export?every=soon", "", "length of time"},
		{400, "GET /api/v1/export?excel=maybe", "", "true or false"},
		{404, "GET /api/v1/export?point=oven9.*", "", "unknown_point"},
		{400, "GET /api/v1/export?from=-1h&batch=" + id, "", "not both"},
		{400, "POST /api/v1/batches", "", "name the furnace"},
		{400, "POST /api/v1/batches", "name=oven1", "JSON"},
		{400, "POST /api/v1/batches", `{"name":"oven1"} {}`, "more follows"},
		{400, "POST /api/v1/batches", `{"name":"oven1","lot":"L1"}`, "unknown field"},
		{404, "POST /api/v1/batches", `{"name":"oven9"}`, "oven1"},
		{409, "POST /api/v1/batches/" + id + "/stop", "", "ended"},
		{400, "POST /api/v1/batches/" + id + "/fields", `{}`, "give a field"},
		{400, "POST /api/v1/batches/" + id + "/fields", `{"fields":{"lot":"a\nb"}}`, "control character"},
		{400, "POST /api/v1/batches/" + id + "/notes", `{"text":" "}`, "empty"},
		{413, "POST /api/v1/batches/" + id + "/notes", `{"text":"` + strings.Repeat("x", maxBodyBytes) + `"}`, "64 KiB"},
	} {
		r := p.want(c.status, c.line, c.body)
		p.contains(r.body, `{"error":"`, c.says)
	}
}

func TestABodyOfUnknownLengthIsLimitedToo(t *testing.T) {
	p := newPlant(t)
	body := io.MultiReader(strings.NewReader(`{"text":"`), strings.NewReader(strings.Repeat("x", 2*maxBodyBytes)))
	response, err := p.client.Post(p.URL()+"api/v1/batches/oven1/notes", "application/json", body)
	p.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestEntityTooLarge {
		t.Errorf("got %s", response.Status)
	}
}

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

func TestAnOversizedAddressIsRefused(t *testing.T) {
	p := newPlant(t)
	response, err := p.client.Get(p.URL() + "api/v1/trend?point=" + strings.Repeat("x", 2*maxHeaderBytes))
	p.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("got %s", response.Status)
	}
}

func TestADownloadThatFailsMidwayDoesNotLookComplete(t *testing.T) {
	s := New(Config{}, Deps{})
	server := httptest.NewServer(s.guard(s.answer(func(w http.ResponseWriter, _ *http.Request) error {
		fmt.Fprint(w, strings.Repeat("a row\n", 10000))
		return io.ErrUnexpectedEOF
	})))
	defer server.Close()
	response, err := server.Client().Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.ReadAll(response.Body); err == nil {
		t.Error("the client saw a whole file")
	}
}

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

func TestMetricsAreAllOursAndAllDocumented(t *testing.T) {
	p := newPlant(t)
	p.setStatus(func(s *status.Status) {
		s.Buses[0].Devices[0].Name, s.Buses[0].Devices[0].LastScan = `炉"1`, morning
		s.Store.LastCommit, s.Destinations[0].LastSuccess = morning, morning
	})
	body := p.want(http.StatusOK, "GET /metrics", "").body
	p.contains(body, "looplog_logging 1\n", "looplog_store_samples_total 12\n", `looplog_destination_backlog_samples{destination="central"} 4200`,
		`looplog_device_scans_total{bus="line1",device="炉\"1",model="shimaden-fp93"} 7`)
	manual := string(must(os.ReadFile("../../docs/web.md")))
	for line := range strings.Lines(body) {
		if described, ok := strings.CutPrefix(line, "# TYPE "); ok && !strings.HasPrefix(described, "looplog_process_") {
			if name, ours := strings.CutPrefix(strings.Fields(described)[0], "looplog_"); !ours || !strings.Contains(manual, "`"+name+"`") {
				t.Errorf("%s is not named looplog_*, or is not in docs/web.md", name)
			}
		}
	}
}
