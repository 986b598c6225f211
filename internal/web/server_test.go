package web

import (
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

	"looplog/internal/testenv"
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

func TestAnOversizedAddressIsRefused(t *testing.T) {
	p := newPlant(t)
	response, err := p.client.Get(p.URL() + "api/v1/trend?point=" + strings.Repeat("x", 2*maxHeaderBytes))
	p.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("got %s", response.Status)
	}
}
