package web

import (
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"looplog/internal/status"
)

const (
	testPassword  = "炉子 furnace 7"
	rightPassword = `{"password":"` + testPassword + `"}`
)

var testHash = sync.OnceValue(func() string { return string(must(bcrypt.GenerateFromPassword([]byte(testPassword), bcrypt.MinCost))) })

func withPassword(c *Config, _ *Deps) { c.PasswordHash = testHash() }

func TestWithAPasswordAStrangerLearnsNothing(t *testing.T) {
	p := newPlant(t, withPassword)
	p.setStatus(func(s *status.Status) { s.Store.Error = "/srv/plant-a is full" })
	for _, route := range p.routes() {
		for _, header := range []string{"Accept: */*", "Authorization: Bearer wrong", "Authorization: Bearer", "Cookie: looplog_session=wrong"} {
			r := p.do(route.method+" "+strings.ReplaceAll(route.path, "{id}", "oven1"), "", header)
			if !route.public && r.status != http.StatusUnauthorized || strings.Contains(r.body, "plant-a") {
				t.Errorf("%s with %s: %d %s", route.path, header, r.status, r.body)
			}
		}
	}
}

func TestASessionLastsFromLoginToLogout(t *testing.T) {
	p := newPlant(t, withPassword)
	set := p.want(http.StatusNoContent, "POST /api/v1/login", rightPassword).header.Get("Set-Cookie")
	p.contains(set, "HttpOnly", "SameSite=Strict")
	cookie := "Cookie: " + strings.Split(set, ";")[0]
	p.contains(p.want(http.StatusOK, "GET /api/v1/info", "", cookie, "Host: logger.example").body, "plant-a")
	p.want(http.StatusForbidden, "POST /api/v1/batches", `{"name":"oven1"}`, cookie, "Origin: http://other.example")
	p.want(http.StatusNoContent, "POST /api/v1/logout", "", cookie)
	p.want(http.StatusUnauthorized, "GET /api/v1/live", "", cookie)
}

func TestATokenAdmitsAScriptButItsHashDoesNot(t *testing.T) {
	token, hash := NewToken()
	p := newPlant(t, withPassword, func(c *Config, _ *Deps) { c.TokenHashes = []string{hash} })
	p.want(http.StatusOK, "GET /metrics", "", "Authorization: Bearer "+token)
	p.want(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`, "Authorization: Bearer "+token)
	p.want(http.StatusUnauthorized, "GET /metrics", "", "Authorization: Bearer "+hash)
}

func TestAfterFiveWrongPasswordsEvenTheRightOneWaits(t *testing.T) {
	p := newPlant(t, withPassword)
	for range attemptsByClient {
		p.want(http.StatusUnauthorized, "POST /api/v1/login", `{"password":"wrong"}`)
	}
	if r := p.want(http.StatusTooManyRequests, "POST /api/v1/login", rightPassword, "X-Forwarded-For: 192.0.2.9"); r.header.Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
}

func TestLocksAndSessionsEnd(t *testing.T) {
	a := newAuth(Config{PasswordHash: testHash()})
	synctest.Test(t, func(t *testing.T) {
		try := func(host byte, password, want string) string {
			t.Helper()
			session, err := a.signIn(netip.AddrFrom4([4]byte{192, 0, 2, host}), password)
			if (err == nil) != (want == "") || err != nil && refusalOf(err).Code != want {
				t.Fatalf("got %v, want %q", err, want)
			}
			return session
		}
		for range attemptsByClient {
			try(1, "wrong", "wrong_password")
		}
		try(1, testPassword, "locked")
		try(2, testPassword, "")
		for host := range byte(attemptsInAll - attemptsByClient) {
			try(10+host, "wrong", "wrong_password")
		}
		try(3, "wrong", "locked")
		time.Sleep(attemptWindow)
		request := &http.Request{Header: http.Header{"Cookie": {sessionCookie + "=" + try(1, testPassword, "")}}}
		time.Sleep(sessionLength - time.Second)
		before := a.admits(request)
		time.Sleep(time.Second)
		if !before || a.admits(request) {
			t.Errorf("admitted before the end: %v, and after it: %v", before, a.admits(request))
		}
	})
}
