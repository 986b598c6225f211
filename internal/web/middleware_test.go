package web

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAForeignHostIsRefusedOnEveryRoute(t *testing.T) {
	fx := newFixture(t)
	for _, host := range []string{"plant.example", "plant.example:8420", "localhost.example", "127.0.0.1.example", "192.0.2.1"} {
		for _, line := range []string{"GET /", "GET /healthz", "GET /api/v1/live", "POST /api/v1/batches"} {
			fx.wantContains(fx.wantStatus(http.StatusForbidden, line, "", "Host: "+host).body, "foreign_host")
		}
	}
	for _, host := range []string{"localhost", "LOCALHOST:9000", "127.0.0.1:8420", "[::1]:8420"} {
		fx.wantStatus(http.StatusOK, "GET /api/v1/live", "", "Host: "+host)
	}
}

func TestCrossSiteWritesGet403AndChangeNothing(t *testing.T) {
	fx := newFixture(t)
	for _, route := range fx.routes() {
		for _, header := range []string{
			"Origin: http://other.example", "Origin: null", "Origin: http://127.0.0.1:1",
			"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site",
		} {
			if route.method == http.MethodPost {
				fx.wantStatus(http.StatusForbidden, "POST "+strings.ReplaceAll(route.path, "{id}", "oven1"), `{"name":"oven1"}`, header)
			}
		}
	}
	if entries := must(fx.store.Entries(t.Context(), 0)); len(entries) > 0 {
		t.Errorf("the book has %d entries", len(entries))
	}
	fx.wantStatus(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`, "Origin: http://"+fx.address())
}

func TestThePageComesWithAStrictPolicyAndIsRevalidated(t *testing.T) {
	fx := newFixture(t)
	r := fx.wantStatus(http.StatusOK, "GET /", "")
	policy := r.header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	fx.wantStatus(http.StatusNotModified, "GET /", "", "If-None-Match: "+r.header.Get("ETag"))
	fx.wantContains(fx.wantStatus(http.StatusOK, "GET /js/main.js", "").header.Get("Content-Type"), "text/javascript")
	fx.wantContains(fx.wantStatus(http.StatusOK, "GET /vendor/uPlot.LICENSE.txt", "").body, "MIT License")
}

func TestABodyOfUnknownLengthIsLimitedToo(t *testing.T) {
	fx := newFixture(t)
	body := io.MultiReader(strings.NewReader(`{"text":"`), strings.NewReader(strings.Repeat("x", 2*maxBodyBytes)))
	response, err := fx.client.Post(fx.URL()+"api/v1/batches/oven1/notes", "application/json", body)
	fx.check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestEntityTooLarge {
		t.Errorf("got %s", response.Status)
	}
}

func TestADownloadThatFailsMidwayDoesNotLookComplete(t *testing.T) {
	s := New(Config{}, Deps{})
	server := httptest.NewServer(s.protect(s.handleErrors(func(w http.ResponseWriter, _ *http.Request) error {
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
