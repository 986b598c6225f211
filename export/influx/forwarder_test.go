package influx

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/testenv"
)

func TestARecoverableErrorDropsNoData(t *testing.T) {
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
			store, m := newStore(t), newMockServer(t, nil)
			var logged bytes.Buffer
			f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.New(&logged))
			appendScans(t, store, makeScans(0, 5)...)
			stop := startForwarder(t, f)
			waitCaughtUp(t, f)
			m.setResponder(alwaysReply(c.status, c.body))
			appendScans(t, store, makeScans(5, 20)...)
			testenv.Eventually(t, "the status says why", func() bool { return strings.Contains(f.Status().Error, c.advice) })
			_, before := m.count()
			testenv.Eventually(t, "it is tried again", func() bool {
				_, now := m.count()
				return now > before+3
			})
			if s := f.Status(); s.Backlog != 120 || !s.Oldest.Equal(t0.Add(5*time.Second)) {
				t.Errorf("got %+v", s)
			}
			m.setResponder(nil)
			waitCaughtUp(t, f)
			stop()
			diff := m.samples().Diff(storedSamples(t, store))
			if diff != "" || f.Status().Refused != 0 || strings.Count(logged.String(), "\n") != 2 {
				t.Errorf("%+v\n%s\n%s", f.Status(), &logged, diff)
			}
		})
	}
}

func TestBackoffGrowsToThirtySecondsAndHeedsRetryAfter(t *testing.T) {
	for failures, want := range map[int]time.Duration{0: time.Second, 3: 8 * time.Second, 5: maxBackoff, 1 << 20: maxBackoff} {
		if got := backoff(time.Second, failures, errors.New("down")); got > want || got < want*3/4 {
			t.Errorf("after %d failures: %v", failures, got)
		}
	}
	for header, want := range map[string]time.Duration{"7": 7 * time.Second, "3600": maxBackoff} {
		if got := backoff(time.Second, 0, &reply{retryAfter: parseRetryAfter(header)}); got != want {
			t.Errorf("Retry-After %s: %v", header, got)
		}
	}
}

func TestAHungServerDoesNotBlockAStopAndLosesNothing(t *testing.T) {
	store := newStore(t)
	hung := make(chan struct{})
	m := newMockServer(t, func(_ http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if len(lines) > 1 {
			close(hung)
			<-r.Context().Done()
		}
		return nil, false
	})
	appendScans(t, store, makeScans(0, 10)...)
	c := configFor(m.URL)
	c.Timeout = time.Hour
	stop := startForwarder(t, NewForwarder(c, site, store, nil, zerolog.Nop()))
	<-hung
	stop()
	m.setResponder(nil)
	drain(t, c, store)
	if m.samples().Diff(storedSamples(t, store)) != "" {
		t.Error(m.samples().Diff(storedSamples(t, store)))
	}
}

func TestCursorBookkeepingRepeatsNothingAfterACleanStop(t *testing.T) {
	store, m := newStore(t), newMockServer(t, nil)
	for i := range 10 {
		appendScans(t, store, makeScans(10*i, 10)...)
		f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.Nop())
		stop := startForwarder(t, f)
		waitCaughtUp(t, f)
		stop()
		if i%3 == 0 {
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
	store := newStore(t)
	first := newMockServer(t, nil)
	second := newMockServer(t, nil)
	appendScans(t, store, makeScans(0, 5)...)
	drain(t, configFor(first.URL), store)
	c := configFor(second.URL)
	c.Name = "second"
	drain(t, c, store)
	if second.samples().Diff(storedSamples(t, store)) != "" {
		t.Error(second.samples().Diff(storedSamples(t, store)))
	}
}
