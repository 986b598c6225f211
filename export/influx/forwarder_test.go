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
