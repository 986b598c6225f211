package influx

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"looplog/internal/testenv"
)

func TestTLSWithAPrivateCA(t *testing.T) {
	store, m := newStore(t), newUnstartedMockServer(t, nil)
	m.Config.ErrorLog = log.New(io.Discard, "", 0)
	m.StartTLS()
	appendScans(t, store, makeScans(0, 1)...)
	c := configFor(m.URL)
	err := NewForwarder(c, site, store, nil, zerolog.Nop()).Drain(t.Context(), nil)
	if err == nil || !strings.Contains(err.Error(), "ca_file") {
		t.Fatalf("an unknown authority gave %v", err)
	}
	der := m.Certificate().Raw
	for name, content := range map[string][]byte{
		"pem": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
		"der": der,
	} {
		c.Name, c.CAFile = name, filepath.Join(t.TempDir(), "ca")
		if err := os.WriteFile(c.CAFile, content, 0o600); err != nil {
			t.Fatal(err)
		}
		drain(t, c, store)
	}
	if lines, _ := m.count(); len(lines) != 3 || slices.Min(slices.Collect(maps.Values(lines))) != 2 {
		t.Errorf("got %v", lines)
	}
}

func TestATokenFileIsReadAgainAfterAFailure(t *testing.T) {
	store := newStore(t)
	m := newMockServer(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if r.Header.Get("Authorization") != "Token new" {
			return alwaysReply(401, "")(w, r, nil)
		}
		return lines, false
	})
	appendScans(t, store, makeScans(0, 1)...)
	c := configFor(m.URL)
	c.TokenFile = filepath.Join(t.TempDir(), "token")
	f := NewForwarder(c, site, store, nil, zerolog.Nop())
	startForwarder(t, f)
	for _, step := range [][2]string{{"", "token_file"}, {"old\n", "401"}} {
		if err := os.WriteFile(c.TokenFile, []byte(step[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, "the error names "+step[1], func() bool { return strings.Contains(f.Status().Error, step[1]) })
	}
	// UTF-16, as PowerShell writes it.
	if err := os.WriteFile(c.TokenFile, []byte("\xFF\xFEn\x00e\x00w\x00\r\x00\n\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	waitCaughtUp(t, f)
}

func TestTokensReachNoLogErrorStatusOrEvent(t *testing.T) {
	const password = "Zq8/xW+3kT==vB5nH7"
	secrets := []string{
		password[:9],
		url.QueryEscape(password)[:12],
		base64.StdEncoding.EncodeToString([]byte("me:" + password))[4:16],
	}
	for _, status := range []int{401, 400, 302} {
		m := newMockServer(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
			message, _ := json.Marshal("partial write for " + r.Header.Get("Authorization") + " " + url.QueryEscape(password))
			return refuseContaining("sp=", false, status, `{"error":`+string(message)+`}`)(w, r, lines)
		})
		inURL := configFor(strings.Replace(m.URL, "//", "//me:"+url.QueryEscape(password)+"@", 1))
		inKey := configFor(m.URL)
		closed := configFor("http://me:" + password + "@")
		inKey.Token = password
		for _, c := range []Config{inURL, inKey, closed} {
			store := newStore(t)
			appendScans(t, store, makeScans(0, 1)...)
			var shown bytes.Buffer
			f := NewForwarder(c, site, store, nil, zerolog.New(&shown))
			f.setError(f.Drain(t.Context(), func(Progress) {}))
			c.Validate(func(_, message string) { shown.WriteString(message) })
			fmt.Fprint(&shown, f.Status(), refusalEvents(t, store))
			if c != closed && !strings.Contains(shown.String(), "***") ||
				slices.ContainsFunc(secrets, func(secret string) bool { return strings.Contains(shown.String(), secret) }) {
				t.Errorf("%d: %s", status, &shown)
			}
		}
	}
}
