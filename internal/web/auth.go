// This file holds authentication: sessions, bearer tokens, the login rate limit, and the login and logout routes.

package web

import (
	"crypto/rand"
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	sessionCookie   = "looplog_session"
	sessionLifetime = 30 * 24 * time.Hour
	maxSessions     = 1000

	attemptWindow     = time.Minute
	maxClientAttempts = 5
	maxTotalAttempts  = 30 // so that guessing from many addresses is no faster than from a few
)

// auth decides who may use the routes. Sessions live in memory, so a restart signs everybody out.
type auth struct {
	passwordHash string
	tokenHashes  []string
	bcryptMu     sync.Mutex // limits password checks to one core

	mu       sync.Mutex
	sessions map[string]time.Time // expiry by the cookie's hash
	attempts []attempt            // failed or in progress, oldest first
}

type attempt struct {
	client netip.Addr
	time   time.Time
}

func newAuth(cfg Config) *auth {
	return &auth{passwordHash: cfg.PasswordHash, tokenHashes: cfg.TokenHashes, sessions: map[string]time.Time{}}
}

func (a *auth) required() bool { return a.passwordHash != "" }

// authorized reports whether a request has a valid token or session, or no password is set.
// It compares only hashes, so its timing reveals no secret.
func (a *auth) authorized(r *http.Request) bool {
	if !a.required() {
		return true
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return slices.Contains(a.tokenHashes, hashToken(token))
	}
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return false
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return time.Now().Before(a.sessions[hashToken(cookie.Value)])
}

// signIn checks a password and returns a new session's cookie value.
func (a *auth) signIn(client netip.Addr, password string) (string, error) {
	if wait := a.countAttempt(client); wait > 0 {
		locked := newAPIError(http.StatusTooManyRequests, "locked", "too many wrong passwords; wait a minute and try again")
		locked.retryAfter = wait
		return "", locked
	}
	a.bcryptMu.Lock()
	err := bcrypt.CompareHashAndPassword([]byte(a.passwordHash), []byte(password))
	a.bcryptMu.Unlock()
	if err != nil || len(password) > maxPasswordBytes {
		return "", newAPIError(http.StatusUnauthorized, "wrong_password", "the password is wrong")
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.attempts = slices.DeleteFunc(a.attempts, func(old attempt) bool { return old.client == client })
	if len(a.sessions) >= maxSessions {
		oldest := slices.MinFunc(slices.Collect(maps.Keys(a.sessions)), func(x, y string) int {
			return a.sessions[x].Compare(a.sessions[y])
		})
		delete(a.sessions, oldest)
	}
	session := rand.Text()
	a.sessions[hashToken(session)] = time.Now().Add(sessionLifetime)
	return session, nil
}

// countAttempt counts an attempt before it is checked, so that parallel ones cannot exceed the limits.
// Past a limit it returns how long the client must wait.
func (a *auth) countAttempt(client netip.Addr) time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.attempts = slices.DeleteFunc(a.attempts, func(old attempt) bool { return time.Since(old.time) >= attemptWindow })
	clientAttempts := slices.DeleteFunc(slices.Clone(a.attempts), func(old attempt) bool { return old.client != client })
	switch {
	case len(clientAttempts) >= maxClientAttempts:
		return max(time.Second, attemptWindow-time.Since(clientAttempts[0].time))
	case len(a.attempts) >= maxTotalAttempts:
		return max(time.Second, attemptWindow-time.Since(a.attempts[0].time))
	}
	a.attempts = append(a.attempts, attempt{client, time.Now()})
	return 0
}

func clientAddr(r *http.Request) netip.Addr {
	address, _ := netip.ParseAddrPort(r.RemoteAddr) // a TCP listener's addresses always parse
	return address.Addr().Unmap()
}

func (s *Server) writeSessionCookie(w http.ResponseWriter, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: s.cfg.TLSCert != "",
	})
	w.WriteHeader(http.StatusNoContent)
}

func (s *Server) login(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct {
		Password string `json:"password"`
	}](r)
	if err != nil {
		return err
	}
	if !s.auth.required() {
		return badRequest("this logger has no password, so there is no need to sign in")
	}
	session, err := s.auth.signIn(clientAddr(r), body.Password)
	if err != nil {
		return err
	}
	s.writeSessionCookie(w, session, int(sessionLifetime.Seconds()))
	return nil
}

func (s *Server) logout(w http.ResponseWriter, r *http.Request) error {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		s.auth.mu.Lock()
		delete(s.auth.sessions, hashToken(cookie.Value))
		s.auth.mu.Unlock()
	}
	s.writeSessionCookie(w, "", -1)
	return nil
}
