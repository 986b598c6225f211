// This file serves the routes that read the book: batches, furnaces and check values.

package web

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/storage/point"
)

const lotField = "lot"

type batchList struct {
	Batches   []batch.Batch `json:"batches"`
	Truncated bool          `json:"truncated"`
}

func (s *Server) listBatches(r *http.Request) (list batchList, err error) {
	ctx := r.Context()
	query := r.URL.Query()
	from, to, limit, err := s.listParams(query)
	if err != nil {
		return list, err
	}
	filter := batch.Filter{Name: query.Get("name"), Search: query.Get("search"), From: from, To: to, Limit: limit + 1}
	if query.Get("verdict") != "" {
		if filter.Verdict, err = choiceParam(query, "verdict", batch.Pass, batch.Fail, batch.Undetermined); err != nil {
			return list, err
		}
	}
	if lot := query.Get(lotField); lot != "" {
		filter.Fields = batch.Fields{lotField: lot}
	}
	var found []batch.Batch
	if patterns := paramValues(query, "point"); len(patterns) > 0 {
		found, err = s.batchesWithPoints(ctx, patterns, filter)
	} else {
		found, err = s.deps.Book.List(ctx, filter)
	}
	list.Batches, list.Truncated = newestFirst(found, limit)
	return list, err
}

// batchesWithPoints lists, oldest first, the batches that record a point that matches one of the patterns.
func (s *Server) batchesWithPoints(ctx context.Context, patterns []string, filter batch.Filter) ([]batch.Batch, error) {
	stored, err := s.storedPoints(ctx, patterns...)
	if err != nil {
		return nil, err
	}
	filter.Limit = 0
	found, err := s.deps.Book.List(ctx, filter)
	cache := map[string]bool{} // by pattern; thousands of batches share a few patterns
	matchesStored := func(pattern string) bool {
		if _, known := cache[pattern]; !known {
			cache[pattern] = len(matchingPoints(stored, []string{pattern})) > 0
		}
		return cache[pattern]
	}
	return slices.DeleteFunc(found, func(b batch.Batch) bool {
		return len(b.Points) > 0 && !slices.ContainsFunc(b.Points, matchesStored)
	}), err
}

type batchDetail struct {
	batch.Batch
	Curves []string `json:"curves"` // the stored measurements that it records, PVs first
}

func (s *Server) getBatch(r *http.Request) (batchDetail, error) {
	ctx := r.Context()
	detail := batchDetail{Curves: []string{}}
	var err error
	if detail.Batch, err = s.deps.Book.Get(ctx, r.PathValue("id")); err != nil {
		return detail, err
	}
	stored, err := s.storedPoints(ctx, detail.Points...)
	for _, p := range matchingPoints(stored, detail.Points) {
		isCounter := p.Unit == "" && (strings.HasSuffix(p.Name, ".pattern") || strings.HasSuffix(p.Name, ".step"))
		if p.Kind == point.KindNumber.String() && !p.Slow && !isCounter {
			detail.Curves = append(detail.Curves, p.Name)
		}
	}
	rank := func(name string) int { // -1, and so last, for any other
		return slices.IndexFunc([]string{"*.mv", "*.sp", "*.pv"}, func(pattern string) bool { return point.Match(pattern, name) })
	}
	slices.SortStableFunc(detail.Curves, func(a, b string) int { return rank(b) - rank(a) })
	return detail, err
}

// furnace is a name that batches run under: a [[batch]] table, or any other while it has an open batch.
type furnace struct {
	Name       string       `json:"name"`
	Open       *batch.Batch `json:"open"`
	NextFields batch.Fields `json:"next_fields"` // entered ahead of its next batch
}

type furnaceList struct {
	Furnaces []furnace `json:"furnaces"`
}

func (s *Server) listFurnaces(r *http.Request) (furnaceList, error) {
	ctx := r.Context()
	list := furnaceList{[]furnace{}}
	current, err := s.deps.Book.List(ctx, batch.Filter{From: time.Now()})
	if err != nil {
		return list, err
	}
	names := s.deps.Book.Names()
	open := map[string]*batch.Batch{}
	for _, b := range current {
		if !b.Open() {
			continue
		}
		open[b.Name] = &b
		if !slices.Contains(names, b.Name) {
			names = append(names, b.Name)
		}
	}
	for _, name := range names {
		next, _, err := s.deps.Book.Next(ctx, name)
		if err != nil {
			return list, err
		}
		list.Furnaces = append(list.Furnaces, furnace{name, open[name], next})
	}
	return list, nil
}

// checkSeries is one check's value in each batch, oldest first.
type checkSeries struct {
	Name   string       `json:"name"`
	Kind   batch.Kind   `json:"kind"`
	Unit   string       `json:"unit"`
	Values []checkValue `json:"values"`
}

type checkValue struct {
	ID      string        `json:"id"`
	Lot     string        `json:"lot,omitempty"`
	Start   batch.Time    `json:"start"`
	Value   float64       `json:"value"`
	Verdict batch.Verdict `json:"verdict"`
}

type checkList struct {
	From   batch.Time    `json:"from"`
	To     batch.Time    `json:"to"`
	Checks []checkSeries `json:"checks"`
}

// listChecks reads no sample: the book holds each finished batch's values.
func (s *Server) listChecks(r *http.Request) (list checkList, err error) {
	query := r.URL.Query()
	from, to, err := s.periodParams(query)
	if err != nil {
		return list, err
	}
	if query.Get("name") == "" {
		return list, badRequest("name the furnace, as in name=oven1")
	}
	batches, err := s.deps.Book.List(r.Context(), batch.Filter{Name: query.Get("name"), From: from, To: to})
	list = checkList{s.localTime(from), s.localTime(to), []checkSeries{}}
	for _, b := range batches {
		for _, o := range b.Outcomes {
			if o.Value == nil || b.Open() {
				continue
			}
			i := slices.IndexFunc(list.Checks, func(c checkSeries) bool {
				return c.Name == o.Name && c.Kind == o.Kind && c.Unit == o.Unit
			})
			if i < 0 {
				i = len(list.Checks)
				list.Checks = append(list.Checks, checkSeries{Name: o.Name, Kind: o.Kind, Unit: o.Unit})
			}
			list.Checks[i].Values = append(list.Checks[i].Values, checkValue{b.ID, b.Fields[lotField], b.Start, *o.Value, o.Verdict})
		}
	}
	return list, err
}
