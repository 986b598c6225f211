// This file holds the generic model's driver, which makes the planned requests and splits those that are refused.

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

// splitLifetime is how long requests stay split before they are tried whole again.
const splitLifetime = time.Minute

// driver reads the configured points. They are all fast, and need no scaling from the instrument.
type driver struct {
	source     table.Source
	unit       string // for numbers that have none of their own
	pointCount int
	planned    []request
	// split, if not nil, replaces planned while the instrument refuses part of a request.
	split   []request
	splitAt time.Time
}

// Start implements instrument.Driver. There is no model to check, so it makes no request.
func (d *driver) Start(context.Context) error {
	d.split = nil
	return nil
}

// Scan implements instrument.Driver.
func (d *driver) Scan(ctx context.Context, dst []point.Sample) ([]point.Sample, error) {
	if d.split != nil && time.Since(d.splitAt) >= splitLifetime {
		d.split = nil
	}
	requests := d.planned
	if d.split != nil {
		requests = d.split
	}
	all := slices.Grow(dst, d.pointCount)[:len(dst)+d.pointCount]
	samples := all[len(dst):]
	missedReply := false
	var toSplit []int
	for i := range requests {
		r := &requests[i]
		if i > 0 && (missedReply || r.Resting()) {
			d.fill(samples, r, nil, point.NoResponse)
			continue
		}
		splittable, err := d.read(ctx, samples, r)
		if err != nil && (i == 0 || ctx.Err() != nil) {
			return dst, err
		}
		r.Note(err)
		missedReply = err != nil
		if splittable {
			toSplit = append(toSplit, i)
		}
	}
	if toSplit != nil && !missedReply {
		d.splitRefused(ctx, samples, requests, toSplit)
	}
	return all, nil
}

// read fills in a request's samples. It reports whether the request was refused and smaller ones might not be.
func (d *driver) read(ctx context.Context, samples []point.Sample, r *request) (splittable bool, err error) {
	words, err := d.source.Fetch(ctx, &r.block)
	if err == nil {
		r.allPartsRefused = false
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
	return !r.allPartsRefused && r.fields[0].at != r.fields[len(r.fields)-1].at &&
		(code == table.IllegalAddress || code == table.IllegalValue), nil
}

// splitRefused bisects refused requests until the parts are answered, so that one wrong register, or a limit below
// max_words, costs no other point. A missed reply ends the search, and the next scan tries again.
func (d *driver) splitRefused(ctx context.Context, samples []point.Sample, requests []request, toSplit []int) {
	split := slices.Clone(requests)
	for _, i := range slices.Backward(toSplit) {
		parts, answered, err := d.bisect(ctx, samples, requests[i])
		switch {
		case err != nil:
			return
		case answered:
			split = slices.Replace(split, i, i+1, parts...)
		default:
			split[i].allPartsRefused = true
		}
	}
	d.split = split
	d.splitAt = time.Now()
}

// bisect reads both halves of a request, and bisects a refused half again. It returns the resulting requests, and
// whether any of them was answered.
func (d *driver) bisect(ctx context.Context, samples []point.Sample, r request) (parts []request, answered bool, err error) {
	// The bits of one register stay together.
	middle := r.fields[len(r.fields)/2].at
	cut := slices.IndexFunc(r.fields, func(f field) bool { return f.at >= middle && f.at > r.fields[0].at })
	for _, half := range []request{newRequest(r.fields[:cut]), newRequest(r.fields[cut:])} {
		splittable, err := d.read(ctx, samples, &half)
		if err != nil {
			return nil, false, err
		}
		halfParts := []request{half}
		halfAnswered := samples[half.fields[0].index].Quality != point.DeviceError
		if splittable {
			if halfParts, halfAnswered, err = d.bisect(ctx, samples, half); err != nil {
				return nil, false, err
			}
			if !halfAnswered {
				half.allPartsRefused = true
				halfParts = []request{half}
			}
		}
		parts = append(parts, halfParts...)
		answered = answered || halfAnswered
	}
	return parts, answered, nil
}

// fill decodes a request's samples from its words, or gives them all one bad quality.
func (d *driver) fill(samples []point.Sample, r *request, words []uint16, quality point.Quality) {
	for i := range r.fields {
		f := &r.fields[i]
		s := point.Sample{Point: f.config.Name, Unit: f.config.Unit, Alarm: f.config.Alarm, Quality: quality}
		if s.Unit == "" && f.dataType != boolType {
			s.Unit = d.unit
		}
		if quality == point.Good {
			s.Value, s.Quality = f.decode(words[f.at-r.block.Start:])
		}
		samples[f.index] = s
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
