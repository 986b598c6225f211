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

func (fx *fixture) address() string { return must(url.Parse(fx.URL())).Host }

func TestATakenPortIsReportedAndCanBeTriedAgain(t *testing.T) {
	first := newFixture(t)
	second := New(Config{Listen: first.address()}, first.deps)
	err := second.Listen()
	if err == nil || !strings.Contains(err.Error(), first.address()) || !strings.Contains(err.Error(), "[http]") {
		t.Fatalf("got %v", err)
	}
	first.stop()
	first.Server = second
	first.start()
	first.wantStatus(http.StatusOK, "GET /healthz", "")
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
	fx := newFixture(t)
	stream := fx.openStream()
	stream.next()
	stalled := must(net.Dial("tcp", fx.address()))
	defer stalled.Close()
	fmt.Fprint(stalled, "POST /api/v1/batches HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{")
	testenv.Eventually(t, "the request is being read", func() bool { return len(fx.entries.running) == 1 })
	fx.stop()
	if answer, _ := io.ReadAll(stalled); len(answer) > 0 {
		t.Errorf("the stop waited for the client to time out: %s", answer)
	}
}

func TestTLSServesThePageAndMarksTheCookieSecure(t *testing.T) {
	tlsServer := httptest.NewTLSServer(nil) // for its certificate, and a client that trusts it
	defer tlsServer.Close()
	pair := tlsServer.TLS.Certificates[0]
	dir := t.TempDir()
	save := func(name, kind string, data []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	cert := save("cert.pem", "CERTIFICATE", pair.Certificate[0])
	key := save("key.pem", "PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey)))
	fx := newFixture(t, withPassword, func(c *Config, _ *Deps) { c.TLSCert, c.TLSKey = cert, key })
	fx.client = tlsServer.Client()
	fx.wantContains(fx.URL(), "https://")
	fx.wantContains(fx.wantStatus(http.StatusNoContent, "POST /api/v1/login", rightPassword).header.Get("Set-Cookie"), "Secure")

	err := New(Config{Listen: "127.0.0.1:0", TLSCert: cert, TLSKey: cert}, Deps{}).Listen()
	if err == nil || !strings.Contains(err.Error(), "tls_key") {
		t.Errorf("a wrong key: got %v", err)
	}
}

func TestAnOversizedURLIsRefused(t *testing.T) {
	fx := newFixture(t)
	response, err := fx.client.Get(fx.URL() + "api/v1/trend?point=" + strings.Repeat("x", 2*maxHeaderBytes))
	fx.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("got %s", response.Status)
	}
}
