// This file serves one point's trend, as buckets or as single samples, with its gaps marked.

package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

const (
	defaultBuckets = 1000
	maxBuckets     = 10000
)

// trend is one point over a period. Intervals without samples are left out.
type trend struct {
	Point         string     `json:"point"`
	Unit          string     `json:"unit"`
	Kind          string     `json:"kind"`
	Slow          bool       `json:"slow"`
	Decimals      int        `json:"decimals"`
	From          batch.Time `json:"from"`
	To            batch.Time `json:"to"`
	HeldUntil     batch.Time `json:"held_until,omitzero"` // how far a slow point's last value is known to hold
	BucketSeconds float64    `json:"bucket_seconds"`      // 0 when each bucket is one sample
	Buckets       []bucket   `json:"buckets"`
}

// bucket summarises an interval's samples. Its values are null when none was good.
type bucket struct {
	Time     batch.Time    `json:"time"`
	End      batch.Time    `json:"end,omitzero"`
	Min      *float64      `json:"min"`
	Mean     *float64      `json:"mean"`
	Max      *float64      `json:"max"`
	Count    int64         `json:"count"`
	Bad      int64         `json:"bad"`
	Unit     string        `json:"unit"`
	Quality  point.Quality `json:"quality,omitzero"` // of a single bad sample
	Gap      bool          `json:"gap,omitzero"`     // data is missing since the bucket before
	Imported bool          `json:"imported,omitzero"`
}

func (s *Server) getTrend(r *http.Request) (trend, error) {
	ctx := r.Context()
	query := r.URL.Query()
	from, to, err := s.periodParams(query)
	if err != nil {
		return trend{}, err
	}
	n, err := countParam(query, "buckets", defaultBuckets, maxBuckets)
	if err != nil {
		return trend{}, err
	}
	if len(query["point"]) != 1 || query.Get("point") == "" {
		return trend{}, badRequest("name one point, as in point=oven1.pv")
	}
	p, deviceLast, err := s.findPlottable(ctx, query.Get("point"))
	if err != nil {
		return trend{}, err
	}
	from, to = boundPeriod(from, to, p)
	t := trend{
		Point: p.Name, Unit: p.Unit, Kind: p.Kind, Slow: p.Slow,
		From: s.localTime(from), To: s.localTime(to), Buckets: []bucket{},
	}
	if p.Slow {
		t.HeldUntil = s.localTime(slices.MinFunc([]time.Time{to, deviceLast}, time.Time.Compare))
		if err := s.addInitialValue(ctx, &t); err != nil {
			return t, err
		}
	}
	err = s.fillTrend(ctx, &t, n)
	return t, err
}

// findPlottable finds a point that has numbers or bools, and the time of its device's last sample.
func (s *Server) findPlottable(ctx context.Context, name string) (storedPoint, time.Time, error) {
	device, _ := point.Split(name)
	all, err := s.storedPoints(ctx, device+".*")
	if err != nil {
		return storedPoint{}, time.Time{}, err
	}
	i := slices.IndexFunc(all, func(p storedPoint) bool { return p.Name == name })
	if i < 0 {
		return storedPoint{}, time.Time{}, s.unknownPointError(ctx, name)
	}
	if all[i].Kind == point.KindText.String() {
		return storedPoint{}, time.Time{}, badRequest("%s holds text, which has no trend; download it from /api/v1/export", name)
	}
	var last time.Time
	for _, p := range all {
		if p.Last.After(last) {
			last = p.Last.Time
		}
	}
	return all[i], last, nil
}

// boundPeriod replaces a zero from or to by the time of the point's first or last sample. The period is never empty.
func boundPeriod(from, to time.Time, p storedPoint) (time.Time, time.Time) {
	end := p.Last.Add(time.Millisecond)
	switch {
	case from.IsZero() && to.IsZero():
		return p.First.Time, end
	case from.IsZero():
		return slices.MinFunc([]time.Time{p.First.Time, to.Add(-time.Millisecond)}, time.Time.Compare), to
	case to.IsZero():
		return from, slices.MaxFunc([]time.Time{end, from.Add(time.Millisecond)}, time.Time.Compare)
	}
	return from, to
}

func (t *trend) query() storage.Query {
	return storage.Query{From: t.From.Time, To: t.To.Time, Points: []string{t.Point}}
}

// addInitialValue begins a slow point's trend with the value in force at its start, which counts as no sample.
func (s *Server) addInitialValue(ctx context.Context, t *trend) error {
	if t.HeldUntil.Before(t.From.Time) {
		return nil
	}
	before, err := s.deps.Store.Last(ctx, storage.Query{To: t.From.Time, Points: []string{t.Point}})
	if err == nil && len(before) > 0 {
		t.addSample(t.From, before[len(before)-1])
		t.Buckets[0].Count, t.Buckets[0].Bad = 0, 0
	}
	return err
}

// fillTrend adds up to n buckets, or the samples themselves when there are no more than n.
func (s *Server) fillTrend(ctx context.Context, t *trend, n int) error {
	q := t.query()
	intervals, err := s.deps.Store.Trend(ctx, t.Point, q.From, q.To, n)
	if err != nil {
		return err
	}
	var samples int64
	for _, interval := range intervals {
		samples += interval.Count + interval.Bad
	}
	if samples <= int64(n) {
		return s.fillSamples(ctx, t)
	}
	t.BucketSeconds = float64(q.To.UnixMilli()-q.From.UnixMilli()) / 1000 / float64(n)
	for _, interval := range intervals {
		b := bucket{
			Time: s.localTime(interval.Time), End: s.localTime(interval.End),
			Count: interval.Count, Bad: interval.Bad, Unit: interval.Unit, Imported: interval.Imported,
		}
		if interval.Count > 0 {
			b.Min = &interval.Min
			b.Mean = &interval.Mean
			b.Max = &interval.Max
			t.Decimals = max(t.Decimals, decimalPlaces(interval.Min), decimalPlaces(interval.Max))
		}
		if interval.Count+interval.Bad > 0 {
			t.Buckets = append(t.Buckets, b)
		}
	}
	markGaps(t.Buckets, t.Slow)
	return nil
}

func (s *Server) fillSamples(ctx context.Context, t *trend) error {
	for scan, err := range s.deps.Store.Scans(ctx, t.query()) {
		if err != nil {
			return err
		}
		t.addSample(s.localTime(scan.Time), scan)
	}
	markGaps(t.Buckets, t.Slow)
	if t.Slow || len(t.Buckets) < 2 {
		return nil
	}
	// One unanswered scan is too short a gap for markGaps to detect, but the online point records it.
	device, _ := point.Split(t.Point)
	q := storage.Query{
		From:   t.Buckets[0].Time.Time,
		To:     t.Buckets[len(t.Buckets)-1].Time.Time,
		Points: []string{device + "." + point.Online},
	}
	for scan, err := range s.deps.Store.Changes(ctx, q) {
		if err != nil {
			return err
		}
		next, _ := slices.BinarySearchFunc(t.Buckets, scan.Time, func(b bucket, at time.Time) int { return b.Time.Compare(at) })
		if next > 0 && !scan.Samples[0].Value.True() {
			t.Buckets[next].Gap = true
		}
	}
	return nil
}

func (t *trend) addSample(at batch.Time, scan point.Scan) {
	sample := scan.Samples[0]
	b := bucket{Time: at, Bad: 1, Unit: sample.Unit, Quality: sample.Quality, Imported: scan.Imported}
	if kind := sample.Value.Kind(); kind == point.KindNumber || kind == point.KindBool {
		value := sample.Value.Float()
		b.Min = &value
		b.Mean = &value
		b.Max = &value
		b.Count = 1
		b.Bad = 0
		t.Decimals = max(t.Decimals, -int(sample.Value.Exp()))
	}
	t.Buckets = append(t.Buckets, b)
}

func decimalPlaces(value float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(value, 'f', -1, 64), ".")
	return len(fraction)
}

// markGaps marks where a line must break. No schedule is stored, and imported data has none, so a gap is an empty
// stretch much longer than the usual spacing of the samples around it. A slow point holds until it changes, so its
// line breaks only after an interval that does not tell which value it ended on.
func markGaps(buckets []bucket, slow bool) {
	const (
		neighbours = 4   // buckets on each side that give the usual spacing
		gapFactor  = 2.5 // times that spacing
	)
	spacings := make([]float64, len(buckets))
	for i := 1; i < len(buckets); i++ {
		b := buckets[i]
		spacings[i] = b.Time.Sub(buckets[i-1].Time.Time).Seconds() / float64(max(1, b.Count+b.Bad))
	}
	for i := 1; i < len(buckets); i++ {
		previous := buckets[i-1]
		emptySeconds := buckets[i].Time.Sub(cmp.Or(previous.End, previous.Time).Time).Seconds()
		switch {
		case emptySeconds <= 0:
		case slow:
			buckets[i].Gap = previous.Min != nil && (*previous.Min != *previous.Max || previous.Bad > 0)
		default:
			nearby := slices.Sorted(slices.Values(spacings[max(1, i-neighbours):min(len(spacings), i+neighbours+1)]))
			buckets[i].Gap = len(nearby) == 1 || emptySeconds > gapFactor*nearby[(len(nearby)-1)/2]
		}
	}
}
