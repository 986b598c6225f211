package web

import (
	"context"
	"fmt"
	"net/http"

	"looplog/export/batch"
	"looplog/storage/point"
)

// storedPoint is a point that has history. Its model, unit and kind are the latest.
type storedPoint struct {
	Name     string     `json:"name"`
	Device   string     `json:"device"`
	Model    string     `json:"model"`
	Unit     string     `json:"unit"`
	Kind     string     `json:"kind"`
	Slow     bool       `json:"slow"`
	Alarm    bool       `json:"alarm"`
	Imported bool       `json:"imported"` // in whole or in part
	First    batch.Time `json:"first"`
	Last     batch.Time `json:"last"`
}

// storedPoints folds the store's series, of which a point has one for each model, unit and origin.
// No pattern means all.
func (s *Server) storedPoints(ctx context.Context, patterns ...string) ([]storedPoint, error) {
	all, err := s.deps.Store.Series(ctx, patterns...)
	points, index := make([]storedPoint, 0, len(all)), make(map[string]int, len(all))
	for _, series := range all {
		name := series.Name()
		i, seen := index[name]
		if !seen {
			i, index[name] = len(points), len(points)
			points = append(points, storedPoint{Name: name, Device: series.Device, Kind: series.Kind.String(), First: s.localTime(series.First)})
		}
		p := &points[i]
		p.Imported = p.Imported || series.Imported
		if series.First.Before(p.First.Time) {
			p.First = s.localTime(series.First)
		}
		if series.Last.After(p.Last.Time) {
			p.Model, p.Unit, p.Slow, p.Alarm, p.Last = series.Model, series.Unit, series.Slow, series.Alarm, s.localTime(series.Last)
			if series.Kind != point.KindNone {
				p.Kind = series.Kind.String()
			}
		}
	}
	return points, err
}

// matching returns the points that fit any of the patterns, in the patterns' order. No pattern means all.
func matching(stored []storedPoint, patterns []string) []storedPoint {
	if len(patterns) == 0 {
		return stored
	}
	var found []storedPoint
	seen := map[string]bool{}
	for _, pattern := range patterns {
		for _, p := range stored {
			if !seen[p.Name] && point.Match(pattern, p.Name) {
				found, seen[p.Name] = append(found, p), true
			}
		}
	}
	return found
}

func (s *Server) unknownPoint(ctx context.Context, name string) error {
	all, err := s.storedPoints(ctx)
	if err != nil {
		return err
	}
	names := make([]string, len(all))
	for i, p := range all {
		names[i] = p.Name
	}
	advice := "the stored points are listed at /api/v1/points"
	if closest := point.Closest(name, names); closest != "" {
		advice = fmt.Sprintf("did you mean %q?", closest)
	}
	return refuse(http.StatusNotFound, "unknown_point", "no sample of %q is stored; %s", name, advice)
}

type pointList struct {
	Points []storedPoint `json:"points"`
}

func (s *Server) points(r *http.Request) (pointList, error) {
	points, err := s.storedPoints(r.Context())
	return pointList{points}, err
}
