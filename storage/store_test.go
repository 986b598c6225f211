package storage

import (
	"testing"
	"time"

	"looplog/storage/point"
)

func TestSmoke(t *testing.T) {
	ctx := t.Context()
	s, err := Own(ctx, t.TempDir(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	t0 := time.Date(2026, 1, 1, 23, 0, 0, 0, time.UTC)
	var scans []point.Scan
	for i := range 10000 {
		scans = append(scans, point.Scan{Device: "a", Time: t0.Add(time.Duration(i) * time.Second), Samples: []point.Sample{{Point: "pv", Value: point.Decimal(int64(i*i%17), -1)}, {Point: "al", Alarm: true, Value: point.Bool(i > 5000 && i < 6000)}}})
	}
	if err := s.Append(ctx, scans[:9000], []point.Event{{Time: t0, Kind: "x", Message: "m"}}); err != nil {
		t.Fatal(err)
	}
	if err := s.Compact(ctx); err != nil {
		t.Fatal(err)
	}
	for _, sc := range scans[9000:] {
		s.Writer().Scan(sc)
	}
	time.Sleep(300 * time.Millisecond)
	n := 0
	for sc, err := range s.Scans(ctx, Query{}) {
		if err != nil || sc.Samples[0] != scans[n].Samples[0] || sc.Time != scans[n].Time {
			t.Fatal(err, n)
		}
		n++
	}
	t.Log(n)
	t.Log(s.Series(ctx))
	t.Log(s.Last(ctx, Query{}))
	t.Log(s.Last(ctx, Query{To: t0.Add(time.Minute)}))
	t.Log(s.Alarms(ctx, Query{}))
	t.Log(s.Events(ctx, EventQuery{}))
	t.Log(s.Events(ctx, EventQuery{Kinds: []point.EventKind{"x"}, Written: true}))
	t.Log(s.Trend(ctx, "a.pv", time.Time{}, time.Time{}, 2))
	t.Log(s.Trend(ctx, "a.pv", t0.Add(-100*time.Hour), time.Time{}, 2))
	c, _ := s.Cursor(ctx, "d")
	t.Log(c.Backlog(ctx))
	t.Log(s.AppendEntries(ctx, 0, Entry{Time: t0, Body: []byte("{}")}))
	t.Log(s.Entries(ctx, 0))
	t.Log(s.Resend(ctx, "d", t0, t0.Add(time.Minute)))
	for {
		p, err := c.Next(ctx, 7000)
		if err != nil {
			t.Fatal(err)
		}
		if p.Empty() {
			break
		}
		t.Log(p.Samples, len(p.Entries), c.Ack(ctx, p, 0))
	}
	t.Log(c.Backlog(ctx))
	t.Log(s.Import(ctx, "f", func(y func(point.Scan, error) bool) {
		for _, sc := range scans {
			sc.Time = sc.Time.Add(-time.Hour)
			y(sc, nil)
		}
	}))
	t.Log(s.Backup(ctx, t.TempDir()+"/b", false), s.Health(), s.Damage())
	t.Log(s.Close())
}
