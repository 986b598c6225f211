package influx

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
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
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/testenv"
	"looplog/storage/point"
)

func TestLinesAreAsDocumented(t *testing.T) {
	scan := point.Scan{Device: "rec1", Model: "chino-kr", Time: t0, Samples: []point.Sample{
		bit("ch3.alarm1", false), number("ch3.pv", 2503), {Point: "ch4.pv", Quality: point.OverRange}, {Point: "count", Value: point.Int(25)},
	}}
	want := "looplog,device=rec1,model=chino-kr,site=plant-a count=25 1772352000042\n" +
		"looplog,channel=ch3,device=rec1,model=chino-kr,site=plant-a pv=250.3,alarm1=false 1772352000042\n" +
		"looplog,channel=ch4,device=rec1,model=chino-kr,site=plant-a pv_quality=\"over_range\" 1772352000042\n"
	e := newEncoder(site, Auto)
	for range 2 {
		if got := string(e.appendScan(nil, &scan)); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
		slices.Reverse(scan.Samples)
	}
	buffer, steady := make([]byte, 0, 1000), scans(0, 1)[1]
	if allocations := testing.AllocsPerRun(10, func() { e.appendScan(buffer, &steady) }); allocations > 0 {
		t.Errorf("%v allocations a scan", allocations)
	}
}

func TestPoisonRecordIsIsolatedRecordedAndPassed(t *testing.T) {
	const conflict = `partial write: field type conflict: input field \"sp\" on measurement \"looplog\" is type float, already exists as type string dropped=$N`
	for name, a := range map[string]answer{
		"1.8":             refusing("sp=", true, 400, `{"error":"`+conflict+`"}`),
		"2.x":             refusing("sp=", true, 422, `{"code":"unprocessable entity","message":"failure writing points to database: `+conflict+`"}`),
		"2.0":             refusing("sp=", true, 500, `{"code":"internal error","message":"unexpected error writing points to database: `+conflict+`"}`),
		"2.x, unparsable": refusing("sp=", false, 400, `{"code":"invalid","message":"unable to parse 'looplog': bad"}`),
		"3": refusing("sp=", false, 400, `{"error":"parsing failed for write_lp endpoint","data":{"line_number":1,"error_message":`+
			`"invalid column type for column 'sp', expected iox::column_type::field::string, got iox::column_type::field::float"}}`),
		"capitals": refusing("sp=", false, 500, "Partial write: no such field"),
		"no words": refusing("sp=", false, 400, ""),
	} {
		t.Run(name, func(t *testing.T) {
			store, m := newStore(t), newMock(t, a)
			add(t, store, scans(0, 500)...)
			f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.Nop())
			stop := start(t, f)
			caughtUp(t, f)
			add(t, store, scans(500, 5)...)
			caughtUp(t, f)
			stop()
			want := stored(t, store)
			maps.DeleteFunc(want, func(key, _ string) bool { return strings.HasPrefix(key, "oven1.sp ") })
			if diff := m.samples().Diff(want); diff != "" {
				t.Error(diff)
			}
			events, status := refusalEvents(t, store), drain(t, configFor(m.URL), store)
			if len(events) != 2 || events[0].Point != "sp" || !events[0].From.Equal(t0) || status.Refused != 505 || status.LastRefusal == "" {
				t.Errorf("status %+v, events %+v", status, events)
			}
			if _, requests := m.count(); requests > 80 {
				t.Errorf("it took %d requests", requests)
			}
		})
	}
}

func TestOnePoisonedSampleCostsOnlyItself(t *testing.T) {
	store, m := newStore(t), newMock(t, refusing("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	add(t, store, scans(0, 600)...)
	status, want := drain(t, configFor(m.URL), store), stored(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 1 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestAGoodSampleAmongManyPoisonedOnesArrives(t *testing.T) {
	store, m := newStore(t), newMock(t, refusing("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	all := scans(0, 200)
	for i := range all {
		if all[i].Device == "oven1" && i != 14 {
			all[i].Samples[1].Value = point.Decimal(666, -1)
		}
	}
	add(t, store, all...)
	status, want := drain(t, configFor(m.URL), store), stored(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 199 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestCurableErrorDropsNoData(t *testing.T) {
	for _, c := range []struct {
		status       int
		body, advice string
	}{
		{401, `{"code":"unauthorized","message":"unauthorized access"}`, "check token"},
		{403, `{"code":"forbidden","message":"insufficient permissions for write"}`, "may write"},
		{404, `{"code":"not found","message":"bucket \"plant\" not found"}`, "create the bucket"},
		{429, "", "429"},
		{500, `{"error":"engine: cache-max-memory-size exceeded"}`, "cache-max-memory"},
		{500, `{"error":"timeout"}`, "timeout"},
		{502, "<html><b>Bad Gateway</b></html>", "502"},
		{503, "", "503"},
		{302, "", "redirects are not followed"},
		{307, "", "redirects are not followed"},
		{200, "<html>Please log in</html>", "something else"},
		{400, `{"code":"invalid","message":"Please provide either orgID or org"}`, "nothing is skipped"},
		{400, "Client sent an HTTP request to an HTTPS server.", "nothing is skipped"},
		{413, "", "nothing is skipped"},
	} {
		t.Run(fmt.Sprint(c.status), func(t *testing.T) {
			store, m := newStore(t), newMock(t, nil)
			var logged bytes.Buffer
			f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.New(&logged))
			add(t, store, scans(0, 5)...)
			stop := start(t, f)
			caughtUp(t, f)
			m.set(always(c.status, c.body))
			add(t, store, scans(5, 20)...)
			testenv.Eventually(t, "the status says why", func() bool { return strings.Contains(f.Status().Error, c.advice) })
			_, before := m.count()
			testenv.Eventually(t, "it is tried again", func() bool { _, now := m.count(); return now > before+3 })
			if s := f.Status(); s.Backlog != 120 || !s.Oldest.Equal(t0.Add(5*time.Second)) {
				t.Errorf("got %+v", s)
			}
			m.set(nil)
			caughtUp(t, f)
			stop()
			if diff := m.samples().Diff(stored(t, store)); diff != "" || f.Status().Refused != 0 || strings.Count(logged.String(), "\n") != 2 {
				t.Errorf("%+v\n%s\n%s", f.Status(), &logged, diff)
			}
		})
	}
}

func TestBackOffGrowsToThirtySecondsAndHeedsRetryAfter(t *testing.T) {
	for failures, want := range map[int]time.Duration{0: time.Second, 3: 8 * time.Second, 5: maxBackOff, 1 << 20: maxBackOff} {
		if got := backOff(time.Second, failures, errors.New("down")); got > want || got < want*3/4 {
			t.Errorf("after %d failures: %v", failures, got)
		}
	}
	for header, want := range map[string]time.Duration{"7": 7 * time.Second, "3600": maxBackOff} {
		if got := backOff(time.Second, 0, &reply{retryAfter: retryAfter(header)}); got != want {
			t.Errorf("Retry-After %s: %v", header, got)
		}
	}
}

func TestABodyThatIsTooLargeIsSplit(t *testing.T) {
	store := newStore(t)
	m := newMock(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if len(lines) > 50 {
			return always(413, "")(w, r, nil)
		}
		return lines, false
	})
	add(t, store, scans(0, 1000)...)
	status := drain(t, configFor(m.URL), store)
	if lines, _ := m.count(); m.samples().Diff(stored(t, store)) != "" || status.Refused != 0 || len(lines) != 3000 {
		t.Errorf("%d lines, %+v", len(lines), status)
	}
}

func TestAHungServerHoldsUpNoStopAndLosesNothing(t *testing.T) {
	store, hung := newStore(t), make(chan struct{})
	m := newMock(t, func(_ http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if len(lines) > 1 {
			close(hung)
			<-r.Context().Done()
		}
		return nil, false
	})
	add(t, store, scans(0, 10)...)
	c := configFor(m.URL)
	c.Timeout = time.Hour
	stop := start(t, NewForwarder(c, site, store, nil, zerolog.Nop()))
	<-hung
	stop()
	m.set(nil)
	if drain(t, c, store); m.samples().Diff(stored(t, store)) != "" {
		t.Error(m.samples().Diff(stored(t, store)))
	}
}

func TestCursorBookkeepingRepeatsNothingAfterACleanStop(t *testing.T) {
	store, m := newStore(t), newMock(t, nil)
	for i := range 10 {
		add(t, store, scans(10*i, 10)...)
		f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.Nop())
		stop := start(t, f)
		caughtUp(t, f)
		if stop(); i%3 == 0 {
			if err := store.Compact(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
	}
	lines, _ := m.count()
	if len(lines) != 300 || slices.Max(slices.Collect(maps.Values(lines))) != 1 {
		t.Errorf("got %v", lines)
	}

	if err := store.Resend(t.Context(), "influx", t0.Add(10*time.Second), t0.Add(12*time.Second)); err != nil {
		t.Fatal(err)
	}
	drain(t, configFor(m.URL), store)
	again, _ := m.count()
	maps.DeleteFunc(again, func(line string, n int) bool { return n == lines[line] })
	if len(again) != 6 || slices.Min(slices.Collect(maps.Values(again))) != 2 {
		t.Errorf("a resend gave %v, and not the same six lines", again)
	}
}

func TestEachDestinationHasItsOwnCursor(t *testing.T) {
	store, first, second := newStore(t), newMock(t, nil), newMock(t, nil)
	add(t, store, scans(0, 5)...)
	drain(t, configFor(first.URL), store)
	c := configFor(second.URL)
	c.Name = "second"
	if drain(t, c, store); second.samples().Diff(stored(t, store)) != "" {
		t.Error(second.samples().Diff(stored(t, store)))
	}
}

func TestAFieldNamedLikeATagIsRenamedForInfluxDB3(t *testing.T) {
	store := newStore(t)
	m := newMock(t, refusing(" model=", false, 400, `{"error":"parsing failed for write_lp endpoint","data":{"error_message":`+
		`"invalid column type for column 'model', expected iox::column_type::tag, got iox::column_type::field::string"}}`))
	add(t, store, point.Scan{Device: "a", Model: "m", Time: t0, Samples: []point.Sample{{Point: "model", Value: point.Text("KR2")}}})
	status := drain(t, configFor(m.URL), store)
	if lines, _ := m.count(); status.Refused != 0 || lines[`looplog,device=a,model=m,site=plant-a model_value="KR2" 1772352000042`] != 1 {
		t.Errorf("got %v, %+v", lines, status)
	}
}

func TestTLSWithAPrivateAuthority(t *testing.T) {
	store, m := newStore(t), newIdleMock(t, nil)
	m.Config.ErrorLog = log.New(io.Discard, "", 0)
	m.StartTLS()
	add(t, store, scans(0, 1)...)
	c := configFor(m.URL)
	if err := NewForwarder(c, site, store, nil, zerolog.Nop()).Drain(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "ca_file") {
		t.Fatalf("an unknown authority gave %v", err)
	}
	der := m.Certificate().Raw
	for name, content := range map[string][]byte{"pem": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), "der": der} {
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
	m := newMock(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if r.Header.Get("Authorization") != "Token new" {
			return always(401, "")(w, r, nil)
		}
		return lines, false
	})
	add(t, store, scans(0, 1)...)
	c := configFor(m.URL)
	c.TokenFile = filepath.Join(t.TempDir(), "token")
	f := NewForwarder(c, site, store, nil, zerolog.Nop())
	start(t, f)
	for _, step := range [][2]string{{"", "token_file"}, {"old\n", "401"}} {
		if err := os.WriteFile(c.TokenFile, []byte(step[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		testenv.Eventually(t, "the error names "+step[1], func() bool { return strings.Contains(f.Status().Error, step[1]) })
	}
	if err := os.WriteFile(c.TokenFile, []byte("\xFF\xFEn\x00e\x00w\x00\r\x00\n\x00"), 0o600); err != nil { // as PowerShell writes it
		t.Fatal(err)
	}
	caughtUp(t, f)
}

func TestTokensReachNoLogErrorStatusOrEvent(t *testing.T) {
	const password = "Zq8/xW+3kT==vB5nH7"
	secrets := []string{password[:9], url.QueryEscape(password)[:12], base64.StdEncoding.EncodeToString([]byte("me:" + password))[4:16]}
	for _, status := range []int{401, 400, 302} {
		m := newMock(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
			words, _ := json.Marshal("partial write for " + r.Header.Get("Authorization") + " " + url.QueryEscape(password))
			return refusing("sp=", false, status, `{"error":`+string(words)+`}`)(w, r, lines)
		})
		inURL, inKey, closed := configFor(strings.Replace(m.URL, "//", "//me:"+url.QueryEscape(password)+"@", 1)), configFor(m.URL), configFor("http://me:"+password+"@")
		inKey.Token = password
		for _, c := range []Config{inURL, inKey, closed} {
			store := newStore(t)
			add(t, store, scans(0, 1)...)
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

func TestWrongKeysAreNamed(t *testing.T) {
	for key, change := range map[string]func(*Config){
		"url":        func(c *Config) { c.URL = "127.0.0.1:8086" },
		"bucket":     func(c *Config) { c.Bucket = "" },
		"token_file": func(c *Config) { c.Token, c.TokenFile = "a", "b" },
		"token":      func(c *Config) { c.Token = "a\nb" },
		"ca_file":    func(c *Config) { c.CAFile = "ca.pem" },
		"server":     func(c *Config) { c.Server = "influx" },
		"timeout":    func(c *Config) { c.Timeout = time.Millisecond },
	} {
		c := configFor("http://127.0.0.1:8086/")
		change(&c)
		var got []string
		if c.Validate(func(key, _ string) { got = append(got, key) }); !slices.Equal(got, []string{key}) {
			t.Errorf("got %q, want %q", got, key)
		}
	}
}
