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

func (s *Server) batches(r *http.Request) (list batchList, err error) {
	ctx, query := r.Context(), r.URL.Query()
	from, to, limit, err := s.listing(query)
	if err != nil {
		return list, err
	}
	filter := batch.Filter{Name: query.Get("name"), Search: query.Get("search"), From: from, To: to, Limit: limit + 1}
	if query.Get("verdict") != "" {
		if filter.Verdict, err = choice(query, "verdict", batch.Pass, batch.Fail, batch.Undetermined); err != nil {
			return list, err
		}
	}
	if lot := query.Get(lotField); lot != "" {
		filter.Fields = batch.Fields{lotField: lot}
	}
	var found []batch.Batch
	if patterns := given(query, "point"); len(patterns) > 0 {
		found, err = s.batchesOn(ctx, patterns, filter)
	} else {
		found, err = s.deps.Book.List(ctx, filter)
	}
	list.Batches, list.Truncated = newest(found, limit)
	return list, err
}

// batchesOn lists, oldest first, the batches that record a point that fits one of the patterns.
func (s *Server) batchesOn(ctx context.Context, patterns []string, filter batch.Filter) ([]batch.Batch, error) {
	stored, err := s.storedPoints(ctx, patterns...)
	if err != nil {
		return nil, err
	}
	filter.Limit = 0
	found, err := s.deps.Book.List(ctx, filter)
	concerned := map[string]bool{} // by pattern, of which thousands of batches share a few
	concerns := func(pattern string) bool {
		if _, known := concerned[pattern]; !known {
			concerned[pattern] = len(matching(stored, []string{pattern})) > 0
		}
		return concerned[pattern]
	}
	return slices.DeleteFunc(found, func(b batch.Batch) bool { return len(b.Points) > 0 && !slices.ContainsFunc(b.Points, concerns) }), err
}

type batchDetail struct {
	batch.Batch
	Curves []string `json:"curves"` // the stored measurements that it records, PVs first
}

func (s *Server) batch(r *http.Request) (batchDetail, error) {
	ctx, detail := r.Context(), batchDetail{Curves: []string{}}
	var err error
	if detail.Batch, err = s.deps.Book.Get(ctx, r.PathValue("id")); err != nil {
		return detail, err
	}
	stored, err := s.storedPoints(ctx, detail.Points...)
	for _, p := range matching(stored, detail.Points) {
		counter := p.Unit == "" && (strings.HasSuffix(p.Name, ".pattern") || strings.HasSuffix(p.Name, ".step"))
		if p.Kind == point.KindNumber.String() && !p.Slow && !counter {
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
	NextFields batch.Fields `json:"next_fields"` // what waits for its next batch
}

type furnaceList struct {
	Furnaces []furnace `json:"furnaces"`
}

func (s *Server) furnaces(r *http.Request) (furnaceList, error) {
	ctx, list := r.Context(), furnaceList{[]furnace{}}
	current, err := s.deps.Book.List(ctx, batch.Filter{From: time.Now()})
	if err != nil {
		return list, err
	}
	names, open := s.deps.Book.Names(), map[string]*batch.Batch{}
	for _, b := range current {
		if !b.Open() {
			continue
		}
		if open[b.Name] = &b; !slices.Contains(names, b.Name) {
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

// checks reads no sample: the book holds each finished batch's values.
func (s *Server) checks(r *http.Request) (list checkList, err error) {
	query := r.URL.Query()
	from, to, err := s.period(query)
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
			i := slices.IndexFunc(list.Checks, func(c checkSeries) bool { return c.Name == o.Name && c.Kind == o.Kind && c.Unit == o.Unit })
			if i < 0 {
				i, list.Checks = len(list.Checks), append(list.Checks, checkSeries{Name: o.Name, Kind: o.Kind, Unit: o.Unit})
			}
			list.Checks[i].Values = append(list.Checks[i].Values, checkValue{b.ID, b.Fields[lotField], b.Start, *o.Value, o.Verdict})
		}
	}
	return list, err
}
