// This file maps scans to lines: one for a device, and one for each of its channels.

package influx

import (
	"cmp"
	"slices"
	"strings"

	"looplog/storage/point"
)

const (
	sampleMeasurement = "looplog"
	qualitySuffix     = "_quality"
)

var sampleTags = []string{"channel", "device", "imported", "model", "site"}

// encoder writes scans as line protocol. It is not safe for concurrent use.
type encoder struct {
	site      string
	server    Server
	plans     map[string]*plan // by device
	fields    []field
	timestamp []byte
}

// plan caches the series and field keys of one device, for as long as its scans hold the same points.
// Its order depends on the names alone, so a line is the same however the store returns the samples.
type plan struct {
	model    string
	imported bool
	points   []string
	lines    []plannedLine
}

type plannedLine struct {
	series []byte
	fields []plannedField
}

type plannedField struct {
	sampleIndex int
	key         string
}

func newEncoder(site string, server Server) *encoder {
	return &encoder{site: site, server: server, plans: map[string]*plan{}}
}

// appendScan adds one line for the device's own points and one for each channel.
func (e *encoder) appendScan(dst []byte, scan *point.Scan) []byte {
	p := e.plans[scan.Device]
	if p == nil || !p.matches(scan) {
		p = e.newPlan(scan)
		e.plans[scan.Device] = p
	}
	e.timestamp = appendTimestamp(e.timestamp[:0], scan.Time)
	for _, line := range p.lines {
		fields := slices.Grow(e.fields[:0], len(line.fields))[:len(line.fields)]
		for i, f := range line.fields {
			sample := &scan.Samples[f.sampleIndex]
			fields[i] = field{f.key, sample.Value}
			if !hasValue(sample) {
				fields[i] = field{e.server.fieldKey(fieldOf(sample)), point.Text(cmp.Or(sample.Quality, point.Invalid).String())}
			}
		}
		e.fields = fields
		dst = e.server.appendLine(dst, line.series, fields, e.timestamp)
	}
	return dst
}

func (p *plan) matches(scan *point.Scan) bool {
	if p.model != scan.Model || p.imported != scan.Imported || len(p.points) != len(scan.Samples) {
		return false
	}
	for i, name := range p.points {
		if scan.Samples[i].Point != name {
			return false
		}
	}
	return true
}

func (e *encoder) newPlan(scan *point.Scan) *plan {
	p := &plan{model: scan.Model, imported: scan.Imported, points: make([]string, len(scan.Samples))}
	order := make([]int, len(scan.Samples))
	for i := range scan.Samples {
		p.points[i] = scan.Samples[i].Point
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return comparePoints(p.points[i], p.points[j]) })
	imported := ""
	previous := ""
	if scan.Imported {
		imported = "true"
	}
	for n, i := range order {
		channel, name := splitChannel(p.points[i])
		if n == 0 || channel != previous {
			p.lines = append(p.lines, plannedLine{series: appendSeries(nil, sampleMeasurement, tag{"channel", channel},
				tag{"device", scan.Device}, tag{"imported", imported}, tag{"model", scan.Model}, tag{"site", e.site})})
		}
		line := &p.lines[len(p.lines)-1]
		line.fields = append(line.fields, plannedField{i, e.server.fieldKey(name)})
		previous = channel
	}
	return p
}

// comparePoints orders by channel, and within one puts pv ahead of the other names.
func comparePoints(a, b string) int {
	channelA, nameA := splitChannel(a)
	channelB, nameB := splitChannel(b)
	if nameA == "pv" {
		nameA = ""
	}
	if nameB == "pv" {
		nameB = ""
	}
	return cmp.Or(strings.Compare(channelA, channelB), strings.Compare(nameA, nameB))
}

// splitChannel splits "ch3.pv" into "ch3" and "pv". A point with no dot has no channel.
func splitChannel(name string) (channel, rest string) {
	if channel, rest, ok := strings.Cut(name, "."); ok {
		return channel, rest
	}
	return "", name
}

func hasValue(s *point.Sample) bool {
	return s.Quality == point.Good && s.Value.Kind() != point.KindNone
}

// fieldOf returns the name of the field that holds a sample.
func fieldOf(s *point.Sample) string {
	_, name := splitChannel(s.Point)
	if hasValue(s) {
		return name
	}
	return name + qualitySuffix
}
