package generic

import (
	"context"
	"errors"
	"slices"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// replanAfter is how long requests stay divided before they are tried whole again.
const replanAfter = time.Minute

// driver reads points that need no scaling from the instrument and have no slow ones among them.
type driver struct {
	source  table.Source
	unit    string // for numbers that have none of their own
	points  int
	planned []request
	// divided, if not nil, stands in for planned while the instrument refuses part of a request.
	divided   []request
	dividedAt time.Time
}

// Start implements instrument.Driver. Nothing tells one such instrument from another, so it asks nothing.
func (d *driver) Start(context.Context) error {
	d.divided = nil
	return nil
}

// Scan implements instrument.Driver.
func (d *driver) Scan(ctx context.Context, dst []point.Sample) ([]point.Sample, error) {
	if d.divided != nil && time.Since(d.dividedAt) >= replanAfter {
		d.divided = nil
	}
	requests := d.planned
	if d.divided != nil {
		requests = d.divided
	}
	all := slices.Grow(dst, d.points)[:len(dst)+d.points]
	samples, silent := all[len(dst):], false
	var refused []int
	for i := range requests {
		r := &requests[i]
		if i > 0 && (silent || r.Resting()) {
			d.fill(samples, r, nil, point.NoResponse)
			continue
		}
		divisible, err := d.read(ctx, samples, r)
		if err != nil && (i == 0 || ctx.Err() != nil) {
			return dst, err
		}
		r.Note(err)
		if silent = err != nil; divisible {
			refused = append(refused, i)
		}
	}
	if refused != nil && !silent {
		d.divide(ctx, samples, requests, refused)
	}
	return all, nil
}

// read fills in a request's samples. It reports whether the request was refused and smaller ones might not be.
func (d *driver) read(ctx context.Context, samples []point.Sample, r *request) (divisible bool, err error) {
	words, err := d.source.Fetch(ctx, &r.block)
	if err == nil {
		r.hopeless = false
		d.fill(samples, r, words, point.Good)
		return false, nil
	}
	refusal, refused := errors.AsType[*line.Refusal](err)
	if !refused {
		d.fill(samples, r, nil, point.NoResponse)
		return false, err
	}
	d.fill(samples, r, nil, point.DeviceError)
	code := refusal.Code
	return !r.hopeless && r.fields[0].at != r.fields[len(r.fields)-1].at && (code == table.IllegalAddress || code == table.IllegalValue), nil
}

// divide halves refused requests until the parts are answered, so that one wrong register, or a limit below
// max_words, costs no other point. A silence ends the search, and the next scan takes it up again.
func (d *driver) divide(ctx context.Context, samples []point.Sample, requests []request, refused []int) {
	divided := slices.Clone(requests)
	for _, i := range slices.Backward(refused) {
		parts, answered, err := d.halve(ctx, samples, requests[i])
		switch {
		case err != nil:
			return
		case answered:
			divided = slices.Replace(divided, i, i+1, parts...)
		default:
			divided[i].hopeless = true
		}
	}
	d.divided, d.dividedAt = divided, time.Now()
}

func (d *driver) halve(ctx context.Context, samples []point.Sample, r request) (parts []request, answered bool, err error) {
	// The bits of one register stay together.
	middle := r.fields[len(r.fields)/2].at
	cut := slices.IndexFunc(r.fields, func(f field) bool { return f.at >= middle && f.at > r.fields[0].at })
	for _, half := range []request{newRequest(r.fields[:cut]), newRequest(r.fields[cut:])} {
		divisible, err := d.read(ctx, samples, &half)
		if err != nil {
			return nil, false, err
		}
		found, good := []request{half}, samples[half.fields[0].place].Quality != point.DeviceError
		if divisible {
			if found, good, err = d.halve(ctx, samples, half); err != nil {
				return nil, false, err
			}
			if !good {
				half.hopeless = true
				found = []request{half}
			}
		}
		parts, answered = append(parts, found...), answered || good
	}
	return parts, answered, nil
}

// fill decodes a request's samples from its words, or gives them all one bad quality.
func (d *driver) fill(samples []point.Sample, r *request, words []uint16, quality point.Quality) {
	for i := range r.fields {
		f := &r.fields[i]
		s := point.Sample{Point: f.config.Name, Unit: f.config.Unit, Alarm: f.config.Alarm, Quality: quality}
		if s.Unit == "" && f.kind != boolType {
			s.Unit = d.unit
		}
		if quality == point.Good {
			s.Value, s.Quality = f.decode(words[f.at-r.block.Start:])
		}
		samples[f.place] = s
	}
}

// Due implements instrument.Driver.
func (*driver) Due() (instrument.Urgency, instrument.Cost) { return instrument.Idle, instrument.Cost{} }

// Step implements instrument.Driver.
func (*driver) Step(context.Context) error { return nil }

// Settings implements instrument.Driver.
func (*driver) Settings(dst []point.Sample) []point.Sample { return dst }

// Warnings implements instrument.Driver.
func (*driver) Warnings() []string { return nil }
