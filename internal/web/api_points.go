// This file lists the stored points and matches them against patterns.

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

// storedPoints merges the store's series into points; a point has one series for each model, unit and origin.
// No pattern means all.
func (s *Server) storedPoints(ctx context.Context, patterns ...string) ([]storedPoint, error) {
	all, err := s.deps.Store.Series(ctx, patterns...)
	points := make([]storedPoint, 0, len(all))
	index := make(map[string]int, len(all))
	for _, series := range all {
		name := series.Name()
		i, seen := index[name]
		if !seen {
			i = len(points)
			index[name] = i
			points = append(points, storedPoint{
				Name: name, Device: series.Device, Kind: series.Kind.String(), First: s.localTime(series.First),
			})
		}
		p := &points[i]
		p.Imported = p.Imported || series.Imported
		if series.First.Before(p.First.Time) {
			p.First = s.localTime(series.First)
		}
		if series.Last.After(p.Last.Time) {
			p.Model = series.Model
			p.Unit = series.Unit
			p.Slow = series.Slow
			p.Alarm = series.Alarm
			p.Last = s.localTime(series.Last)
			if series.Kind != point.KindNone {
				p.Kind = series.Kind.String()
			}
		}
	}
	return points, err
}

// matchingPoints returns the points that match any of the patterns, in the patterns' order. No pattern means all.
func matchingPoints(stored []storedPoint, patterns []string) []storedPoint {
	if len(patterns) == 0 {
		return stored
	}
	var found []storedPoint
	seen := map[string]bool{}
	for _, pattern := range patterns {
		for _, p := range stored {
			if !seen[p.Name] && point.Match(pattern, p.Name) {
				found = append(found, p)
				seen[p.Name] = true
			}
		}
	}
	return found
}

func (s *Server) unknownPointError(ctx context.Context, name string) error {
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
	return newAPIError(http.StatusNotFound, "unknown_point", "no sample of %q is stored; %s", name, advice)
}

type pointList struct {
	Points []storedPoint `json:"points"`
}

func (s *Server) listPoints(r *http.Request) (pointList, error) {
	points, err := s.storedPoints(r.Context())
	return pointList{points}, err
}
