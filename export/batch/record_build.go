// This file builds a batch's Record in one pass over its scans, feeding the digest, the channels and the checks.

package batch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"looplog/storage"
	"looplog/storage/point"
)

const runningPoint = "running"

// SimulatedKey is the state key whose value is not empty in a store of simulated data.
const SimulatedKey = "simulated"

// buildRecord makes a batch's record, all but its verdict and its history.
func (b *Book) buildRecord(ctx context.Context, s *batchState) (*Record, error) {
	r := &Record{Batch: s.toBatch(), Warnings: []Text{}, When: s.snapshot.Rule.When, ConfigDigest: s.snapshot.digest}
	rb, err := b.readScans(ctx, s)
	if err == nil {
		rb.finish(r)
		r.Until = rb.time(rb.end)
		r.MaxGap = seconds(rb.maxGap)
		r.GapByPace = rb.maxGaps != nil
		err = b.addActivity(ctx, r, rb)
	}
	if err != nil {
		return nil, fmt.Errorf("read the samples of batch %s: %w", s.ID, err)
	}
	for _, w := range []struct {
		holds   bool
		message Text
	}{
		{r.StartUncertain, msgStartUncertain},
		{r.EndUncertain, msgEndUncertain},
		{rb.clockStepped, msgClockWarning},
		{rb.timeRepeated, msgTimeRepeated},
		{r.Imported, msgImported},
	} {
		if w.holds {
			r.Warnings = append(r.Warnings, w.message)
		}
	}
	simulated, err := b.store.State(ctx, SimulatedKey)
	r.Simulated = simulated != ""
	return r, err
}

// readScans returns a builder that has been given all the batch's scans.
func (b *Book) readScans(ctx context.Context, s *batchState) (*recordBuilder, error) {
	view, err := b.viewOf(ctx, s)
	if err != nil {
		return nil, err
	}
	f := newTimeframe(s, b.now(), view.clock, b.zone)
	f.asOf = view.asOf
	f.timeRepeated = view.timeRepeated
	series, devices, err := b.activeSeries(ctx, f, s.snapshot.points())
	if err == nil && s.snapshot.Rule.MaxGap == 0 {
		err = b.measureMaxGaps(ctx, f, devices)
	}
	if err != nil {
		return nil, err
	}
	rb := newRecordBuilder(f, s.snapshot, series)
	extra, slow := rb.extraPoints()
	if len(slow) > 0 {
		before, err := b.store.Last(ctx, storage.Query{To: s.Start.Time, Points: slow, AsOf: f.asOf})
		if err != nil {
			return nil, err
		}
		for _, scan := range before {
			rb.setInitialValues(scan)
		}
	}
	q := rb.query(slices.Concat(rb.patterns, extra))
	q.Borrow = true
	for scan, err := range b.store.Scans(ctx, q) {
		if err != nil {
			return nil, err
		}
		rb.addScan(scan)
	}
	return rb, nil
}

// activeSeries returns the series that began before the batch ended, and the devices that have samples in it.
// It leaves out a point that was no longer being read: one with no sample though its device answered.
func (b *Book) activeSeries(
	ctx context.Context, f *timeframe, patterns []string,
) (series []storage.Series, devices []string, err error) {
	if series, err = b.store.Series(ctx); err != nil {
		return nil, nil, err
	}
	last, err := b.store.Last(ctx, f.query(patterns))
	sampled, answered := map[string]bool{}, map[string]bool{}
	for _, scan := range last {
		if !slices.Contains(devices, scan.Device) {
			devices = append(devices, scan.Device)
		}
		for _, s := range scan.Samples {
			sampled[scan.Device+"."+s.Point] = true
			answered[scan.Device] = answered[scan.Device] || (!scan.Imported && !s.Slow && s.Point != point.Online)
		}
	}
	return slices.DeleteFunc(series, func(s storage.Series) bool {
		noLongerRead := !s.Slow && answered[s.Device] && !sampled[s.Name()] && matchesAny(patterns, s.Name())
		return noLongerRead || s.First.UnixMilli() >= f.end
	}), devices, err
}

// recordBuilder makes one pass over a batch's scans. Its memory does not grow with their number.
type recordBuilder struct {
	*timeframe
	snapshot *ruleSnapshot
	patterns []string
	series   []storage.Series // as Book.activeSeries gives them

	devices      map[string]*deviceState
	gapDetectors []*gapDetector
	channels     []*channelBuilder
	checkRuns    []*checkRun
	gaps         *gapList
	digester     digester
	imported     bool

	untrustedUntil int64
}

// deviceState holds the points of one device that the builder has seen.
type deviceState struct {
	points        map[string]*pointState
	scanOrder     []*pointState // as in the last scan, which saves looking them up
	slowPoints    []*pointState // those that have a channel
	programPoints []*pointState // those that give a check's program number
}

// pointState is what the builder keeps for one point.
type pointState struct {
	shortName, fullName string // within the device, and in full
	inBatch             bool
	digest              *pointDigest

	slow      bool
	latest    point.Sample // of a slow point or a program number, if hasLatest
	hasLatest bool

	channel     *channelBuilder
	gapDetector *gapDetector
	programGaps *gapDetector
}

func newRecordBuilder(f *timeframe, snapshot *ruleSnapshot, series []storage.Series) *recordBuilder {
	rb := &recordBuilder{
		timeframe: f, snapshot: snapshot, patterns: snapshot.points(), untrustedUntil: minTime,
		devices:  map[string]*deviceState{},
		gaps:     &gapList{timeframe: f, index: map[gapPeriod]int{}},
		digester: digester{points: map[string]*pointDigest{}},
		series:   series,
	}
	for _, name := range rb.channelPoints() {
		rb.addChannel(name)
	}
	for _, c := range snapshot.Rule.Checks {
		rb.addCheck(c)
	}
	return rb
}

// numericPoints returns the numeric points that fit a pattern, except slow ones and alarms.
func (rb *recordBuilder) numericPoints(pattern string) []string {
	var names []string
	for _, s := range rb.series {
		if s.Kind <= point.KindNumber && !s.Slow && !s.Alarm && point.Match(pattern, s.Name()) {
			names = append(names, s.Name())
		}
	}
	return names
}

// channelPoints returns the rule's points that get a channel. A point named in full has one even with no samples.
func (rb *recordBuilder) channelPoints() []string {
	var names []string
	for _, pattern := range rb.snapshot.Rule.Points {
		if strings.Contains(pattern, "*") {
			names = append(names, rb.numericPoints(pattern)...)
		} else if rb.seriesOf(pattern).Kind <= point.KindNumber {
			names = append(names, pattern)
		}
	}
	return names
}

// checkPoints returns a check's points. A matching point that was logged before is among them, so that one that falls
// silent counts as missing data. A pattern that matches nothing counts as a point with no samples.
func (rb *recordBuilder) checkPoints(c Check) []string {
	var names []string
	patterns := c.Points
	if len(patterns) == 0 {
		patterns = rb.snapshot.Rule.Points
	}
	for _, pattern := range patterns {
		found := rb.numericPoints(pattern)
		if len(found) == 0 {
			found = []string{pattern}
		}
		for _, name := range found {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	notPV := func(name string) bool { return lastPart(name) != "pv" }
	if pvs := slices.DeleteFunc(slices.Clone(names), notPV); len(c.Points) == 0 && len(pvs) > 0 {
		return pvs
	}
	return names
}

// seriesOf returns what the store knows of a point, from the series nearest to the batch.
func (rb *recordBuilder) seriesOf(name string) (found storage.Series) {
	for _, s := range rb.series {
		if s.Name() == name && (found.Device == "" || min(s.Last.UnixMilli(), rb.start) > min(found.Last.UnixMilli(), rb.start)) {
			found = s
		}
	}
	return found
}

func (rb *recordBuilder) pointState(name string) (*deviceState, *pointState) {
	deviceName, pointName := point.Split(name)
	d := rb.deviceState(deviceName)
	if d.points[pointName] == nil {
		d.points[pointName] = &pointState{shortName: pointName, fullName: name, inBatch: matchesAny(rb.patterns, name)}
	}
	return d, d.points[pointName]
}

func (rb *recordBuilder) deviceState(name string) *deviceState {
	if rb.devices[name] == nil {
		rb.devices[name] = &deviceState{points: map[string]*pointState{}}
	}
	return rb.devices[name]
}

func (rb *recordBuilder) addGapDetector(name string) *gapDetector {
	rb.gapDetectors = append(rb.gapDetectors, rb.newGapDetector(name))
	return rb.gapDetectors[len(rb.gapDetectors)-1]
}

// addChannel gives a point a gap detector and a channel, unless it has them.
func (rb *recordBuilder) addChannel(name string) *pointState {
	d, p := rb.pointState(name)
	if p.gapDetector != nil {
		return p
	}
	series := rb.seriesOf(name)
	template := Channel{
		Point: name, Model: series.Model, Unit: series.Unit,
		Role: roleOf(name, series.Unit, false), Calibration: rb.snapshot.calibration(name),
	}
	template.Device, _ = point.Split(name)
	p.channel = &channelBuilder{timeframe: rb.timeframe, template: template, gaps: rb.gaps}
	p.gapDetector = rb.addGapDetector(name)
	p.gapDetector.observers = []sampleObserver{p.channel}
	rb.channels = append(rb.channels, p.channel)
	p.slow = series.Slow
	if p.slow {
		d.slowPoints = append(d.slowPoints, p)
	}
	return p
}

func (rb *recordBuilder) addCheck(c Check) {
	run := newCheckRun(c, rb.timeframe, rb.checkPoints(c), rb.snapshot.offset)
	rb.checkRuns = append(rb.checkRuns, run)
	for _, s := range run.sensors {
		p := rb.addChannel(s.name)
		p.gapDetector.observers = append(p.gapDetector.observers, s)
		p.channel.template.Role = roleOf(s.name, "", true)
	}
	if c.Pattern == nil {
		return
	}
	d, p := rb.pointState(c.PatternPoint)
	if p.programGaps == nil {
		p.programGaps = rb.addGapDetector(p.fullName)
		p.slow = rb.seriesOf(p.fullName).Slow
		d.programPoints = append(d.programPoints, p)
	}
	run.program = &programObserver{want: point.Int(int64(*c.Pattern))}
	p.programGaps.observers = append(p.programGaps.observers, run.program)
}

// extraPoints returns the points to read besides the batch's own, and the slow points whose earlier value is needed.
func (rb *recordBuilder) extraPoints() (extra, slow []string) {
	for name, d := range rb.devices {
		if len(d.programPoints) > 0 {
			extra = append(extra, name+"."+runningPoint)
		}
		for _, p := range slices.Concat(d.slowPoints, d.programPoints) {
			if p.slow {
				extra = append(extra, name+"."+point.Online)
				slow = append(slow, p.fullName)
			}
		}
	}
	return extra, slow
}

// setInitialValues takes the values that slow points had when the batch began.
func (rb *recordBuilder) setInitialValues(scan point.Scan) {
	for _, s := range scan.Samples {
		_, p := rb.pointState(scan.Device + "." + s.Point)
		p.latest, p.hasLatest = s, true
	}
}

// addScan takes the next scan.
func (rb *recordBuilder) addScan(scan point.Scan) {
	at := scan.Time.UnixMilli()
	d := rb.deviceState(scan.Device)
	trusted := rb.advance(at)
	rb.digester.setTime(at)
	for i := range scan.Samples {
		s := &scan.Samples[i]
		if i == len(d.scanOrder) {
			d.scanOrder = append(d.scanOrder, nil)
		}
		if d.scanOrder[i] == nil || d.scanOrder[i].shortName != s.Point {
			_, d.scanOrder[i] = rb.pointState(scan.Device + "." + s.Point)
		}
		p := d.scanOrder[i]
		rb.addToDigest(p, s, &scan)
		if p.slow || p.programGaps != nil {
			p.latest, p.hasLatest = *s, true
		}
		if p.gapDetector != nil && !p.slow && trusted {
			p.gapDetector.add(at, s)
		}
	}
	if len(d.slowPoints)+len(d.programPoints) > 0 {
		d.addHeldValues(at, scan, trusted)
	}
}

// addToDigest adds a sample to the digest, and notes in its channel the model and whether it was imported.
func (rb *recordBuilder) addToDigest(p *pointState, s *point.Sample, scan *point.Scan) {
	if !p.inBatch {
		return
	}
	if p.digest == nil {
		p.digest = rb.digester.addPoint(p.fullName)
		if p.channel != nil {
			p.channel.template.Model = scan.Model
		}
	}
	p.digest.add(rb.digester.timeText, s, scan.Imported)
	if scan.Imported {
		rb.imported = true
		if p.channel != nil {
			p.channel.template.Imported = true
		}
	}
}

// addHeldValues passes on the slow points, whose values hold at every scan that the device answers, and the program
// numbers.
func (d *deviceState) addHeldValues(at int64, scan point.Scan, trusted bool) {
	online, hasOnline := scan.Sample(point.Online)
	trusted = trusted && (!hasOnline || online.Value.True())
	for _, p := range d.slowPoints {
		if trusted && p.hasLatest {
			p.gapDetector.add(at, &p.latest)
		}
	}
	running, _ := scan.Sample(runningPoint)
	for _, p := range d.programPoints {
		if trusted && running.Value == point.Bool(false) {
			p.programGaps.add(at, &idleSample)
		} else if trusted && p.hasLatest {
			p.programGaps.add(at, &p.latest)
		}
		p.hasLatest = p.hasLatest && p.slow
	}
}

// advance moves on to a moment, and reports whether samples taken then can be trusted.
func (rb *recordBuilder) advance(at int64) bool {
	for ; len(rb.untrusted) > 0 && rb.untrusted[0].from < at; rb.untrusted = rb.untrusted[1:] {
		for _, d := range rb.gapDetectors {
			d.markGap(rb.untrusted[0].cause)
		}
		if rb.untrusted[0].length() > 0 {
			rb.untrustedUntil = max(rb.untrustedUntil, rb.untrusted[0].to)
		}
	}
	return at > rb.untrustedUntil
}

// finish puts what the scans showed into the record.
func (rb *recordBuilder) finish(r *Record) {
	rb.advance(rb.end)
	for _, d := range rb.gapDetectors {
		d.finish(rb.latest)
	}
	r.Checks = []Result{}
	r.Skipped = []Result{}
	r.Channels = []Channel{}
	for _, run := range rb.checkRuns {
		result := run.result()
		switch applicable, why := run.applicability(r.Fields); {
		case applicable == doesNotApply:
			result.reset("", why)
			r.Skipped = append(r.Skipped, result)
			continue
		case applicable == mayApply && result.Verdict != Pass:
			result.Verdict, result.Reason = Undetermined, joinSentences(why, result.Reason)
		}
		r.Checks = append(r.Checks, result)
	}
	for _, c := range rb.channels {
		if cal := c.template.Calibration; cal != nil && cal.Due != "" && cal.Due < dateOf(rb.time(rb.end-1).Time) {
			c.template.Overdue = true
			r.Warnings = append(r.Warnings, msgOverdue.format(cal.Point, cal.Due))
		}
		r.Channels = append(r.Channels, c.channels()...)
	}
	r.Gaps = rb.gaps.sorted()
	r.Omitted.Gaps = rb.gaps.omitted
	r.Digest = rb.digester.sum()
	r.Imported = rb.imported
}
