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

var testHash = sync.OnceValue(func() string {
	return string(must(bcrypt.GenerateFromPassword([]byte(testPassword), bcrypt.MinCost)))
})

func withPassword(c *Config, _ *Deps) { c.PasswordHash = testHash() }

func TestWithAPasswordAnUnauthorizedClientLearnsNothing(t *testing.T) {
	fx := newFixture(t, withPassword)
	fx.setStatus(func(s *status.Status) { s.Store.Error = "/srv/plant-a is full" })
	for _, route := range fx.routes() {
		for _, header := range []string{
			"Accept: */*", "Authorization: Bearer wrong", "Authorization: Bearer", "Cookie: looplog_session=wrong",
		} {
			r := fx.do(route.method+" "+strings.ReplaceAll(route.path, "{id}", "oven1"), "", header)
			if !route.public && r.status != http.StatusUnauthorized || strings.Contains(r.body, "plant-a") {
				t.Errorf("%s with %s: %d %s", route.path, header, r.status, r.body)
			}
		}
	}
}

func TestASessionLastsFromLoginToLogout(t *testing.T) {
	fx := newFixture(t, withPassword)
	set := fx.wantStatus(http.StatusNoContent, "POST /api/v1/login", rightPassword).header.Get("Set-Cookie")
	fx.wantContains(set, "HttpOnly", "SameSite=Strict")
	cookie := "Cookie: " + strings.Split(set, ";")[0]
	fx.wantContains(fx.wantStatus(http.StatusOK, "GET /api/v1/info", "", cookie, "Host: logger.example").body, "plant-a")
	fx.wantStatus(http.StatusForbidden, "POST /api/v1/batches", `{"name":"oven1"}`, cookie, "Origin: http://other.example")
	fx.wantStatus(http.StatusNoContent, "POST /api/v1/logout", "", cookie)
	fx.wantStatus(http.StatusUnauthorized, "GET /api/v1/live", "", cookie)
}

func TestATokenAdmitsAScriptButItsHashDoesNot(t *testing.T) {
	token, hash := NewToken()
	fx := newFixture(t, withPassword, func(c *Config, _ *Deps) { c.TokenHashes = []string{hash} })
	fx.wantStatus(http.StatusOK, "GET /metrics", "", "Authorization: Bearer "+token)
	fx.wantStatus(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`, "Authorization: Bearer "+token)
	fx.wantStatus(http.StatusUnauthorized, "GET /metrics", "", "Authorization: Bearer "+hash)
}

func TestAfterFiveWrongPasswordsEvenTheRightOneWaits(t *testing.T) {
	fx := newFixture(t, withPassword)
	for range maxClientAttempts {
		fx.wantStatus(http.StatusUnauthorized, "POST /api/v1/login", `{"password":"wrong"}`)
	}
	r := fx.wantStatus(http.StatusTooManyRequests, "POST /api/v1/login", rightPassword, "X-Forwarded-For: 192.0.2.9")
	if r.header.Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
}

func TestLockoutsAndSessionsExpire(t *testing.T) {
	a := newAuth(Config{PasswordHash: testHash()})
	synctest.Test(t, func(t *testing.T) {
		try := func(host byte, password, want string) string {
			t.Helper()
			session, err := a.signIn(netip.AddrFrom4([4]byte{192, 0, 2, host}), password)
			if (err == nil) != (want == "") || err != nil && toAPIError(err).Code != want {
				t.Fatalf("got %v, want %q", err, want)
			}
			return session
		}
		for range maxClientAttempts {
			try(1, "wrong", "wrong_password")
		}
		try(1, testPassword, "locked")
		try(2, testPassword, "")
		for host := range byte(maxTotalAttempts - maxClientAttempts) {
			try(10+host, "wrong", "wrong_password")
		}
		try(3, "wrong", "locked")
		time.Sleep(attemptWindow)
		request := &http.Request{Header: http.Header{"Cookie": {sessionCookie + "=" + try(1, testPassword, "")}}}
		time.Sleep(sessionLifetime - time.Second)
		before := a.authorized(request)
		time.Sleep(time.Second)
		if !before || a.authorized(request) {
			t.Errorf("admitted before the end: %v, and after it: %v", before, a.authorized(request))
		}
	})
}
