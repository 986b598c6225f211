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

// SimulatedKey names the store's state that is not empty in a store of simulated data.
const SimulatedKey = "simulated"

// compute makes a batch's record, all but its verdict and its history.
func (b *Book) compute(ctx context.Context, s *sheet) (*Record, error) {
	r := &Record{Batch: s.public(), Warnings: []Text{}, When: s.terms.Rule.When, ConfigDigest: s.terms.digest}
	v, err := b.survey(ctx, s)
	if err == nil {
		v.finish(r)
		r.Until, r.MaxGap, r.GapByPace = v.time(v.end), seconds(v.maxGap), v.paces != nil
		err = b.addCircumstances(ctx, r, v)
	}
	if err != nil {
		return nil, fmt.Errorf("read the samples of batch %s: %w", s.ID, err)
	}
	for _, w := range []struct {
		holds bool
		say   Text
	}{{r.StartUncertain, sayStartDoubt}, {r.EndUncertain, sayEndDoubt}, {v.stepped, sayClockWarning}, {v.passedAgain, sayPassedAgain}, {r.Imported, sayImported}} {
		if w.holds {
			r.Warnings = append(r.Warnings, w.say)
		}
	}
	simulated, err := b.store.State(ctx, SimulatedKey)
	r.Simulated = simulated != ""
	return r, err
}

func (b *Book) survey(ctx context.Context, s *sheet) (*survey, error) {
	from, err := b.vantageOf(ctx, s)
	if err != nil {
		return nil, err
	}
	f := newFrame(s, b.now(), from.clock, b.zone)
	f.asOf, f.passedAgain = from.asOf, from.again
	series, devices, err := b.inventory(ctx, f, s.terms.points())
	if err == nil && s.terms.Rule.MaxGap == 0 {
		err = b.measurePace(ctx, f, devices)
	}
	if err != nil {
		return nil, err
	}
	v := newSurvey(f, s.terms, series)
	extra, slow := v.wanted()
	if len(slow) > 0 {
		before, err := b.store.Last(ctx, storage.Query{To: s.Start.Time, Points: slow, AsOf: f.asOf})
		if err != nil {
			return nil, err
		}
		for _, scan := range before {
			v.recall(scan)
		}
	}
	q := v.query(slices.Concat(v.patterns, extra))
	q.Borrow = true
	for scan, err := range b.store.Scans(ctx, q) {
		if err != nil {
			return nil, err
		}
		v.add(scan)
	}
	return v, nil
}

// inventory returns the series that began before the batch ended, and the devices that have samples in it.
// It leaves out a point that was no longer being read: one with no sample though its device answered.
func (b *Book) inventory(ctx context.Context, f *frame, patterns []string) (series []storage.Series, devices []string, err error) {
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
		retired := !s.Slow && answered[s.Device] && !sampled[s.Name()] && matchesAny(patterns, s.Name())
		return retired || s.First.UnixMilli() >= f.end
	}), devices, err
}

// survey is one pass over a batch's scans. Its memory does not grow with their number.
type survey struct {
	*frame
	terms    *terms
	patterns []string
	series   []storage.Series // as Book.inventory gives them

	devices  map[string]*device
	tracks   []*track
	channels []*channel
	trials   []*trial
	gaps     *gapList
	digester digester
	imported bool

	blindUntil int64
}

// device is the points of one device that the survey has met.
type device struct {
	sources  map[string]*source
	order    []*source // as in the last scan, which saves looking them up
	settings []*source // the slow points that are followed
	programs []*source
}

// source is one point.
type source struct {
	point, name string // within the device, and in full
	inBatch     bool
	digest      *pointDigest

	slow    bool
	latest  point.Sample // of a slow point or a pattern, while sampled
	sampled bool

	channel *channel
	track   *track
	program *track
}

func newSurvey(f *frame, t *terms, series []storage.Series) *survey {
	v := &survey{
		frame: f, terms: t, patterns: t.points(), devices: map[string]*device{}, blindUntil: always,
		gaps:     &gapList{frame: f, index: map[blindSpot]int{}},
		digester: digester{points: map[string]*pointDigest{}},
		series:   series,
	}
	for _, name := range v.shown() {
		v.follow(name)
	}
	for _, c := range t.Rule.Checks {
		v.addTrial(c)
	}
	return v
}

// numbers returns the fast numeric points that fit a pattern.
func (v *survey) numbers(pattern string) []string {
	var names []string
	for _, s := range v.series {
		if s.Kind <= point.KindNumber && !s.Slow && !s.Alarm && point.Match(pattern, s.Name()) {
			names = append(names, s.Name())
		}
	}
	return names
}

// shown returns the rule's points that get a channel. A point that is named outright has one even with no samples.
func (v *survey) shown() []string {
	var names []string
	for _, pattern := range v.terms.Rule.Points {
		if strings.Contains(pattern, "*") {
			names = append(names, v.numbers(pattern)...)
		} else if v.describe(pattern).Kind <= point.KindNumber {
			names = append(names, pattern)
		}
	}
	return names
}

// checked returns a check's points. A point that was logged before and fits a pattern is among them,
// so that one that falls silent is missed. A pattern that nothing fits stands for a point with no samples.
func (v *survey) checked(c Check) []string {
	var names []string
	patterns := c.Points
	if len(patterns) == 0 {
		patterns = v.terms.Rule.Points
	}
	for _, pattern := range patterns {
		found := v.numbers(pattern)
		if len(found) == 0 {
			found = []string{pattern}
		}
		for _, name := range found {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	notPV := func(name string) bool { return lastWord(name) != "pv" }
	if pvs := slices.DeleteFunc(slices.Clone(names), notPV); len(c.Points) == 0 && len(pvs) > 0 {
		return pvs
	}
	return names
}

// describe returns what the store knows of a point, from the series nearest to the batch.
func (v *survey) describe(name string) (found storage.Series) {
	for _, s := range v.series {
		if s.Name() == name && (found.Device == "" || min(s.Last.UnixMilli(), v.start) > min(found.Last.UnixMilli(), v.start)) {
			found = s
		}
	}
	return found
}

func (v *survey) source(name string) (*device, *source) {
	deviceName, pointName := point.Split(name)
	d := v.device(deviceName)
	if d.sources[pointName] == nil {
		d.sources[pointName] = &source{point: pointName, name: name, inBatch: matchesAny(v.patterns, name)}
	}
	return d, d.sources[pointName]
}

func (v *survey) device(name string) *device {
	if v.devices[name] == nil {
		v.devices[name] = &device{sources: map[string]*source{}}
	}
	return v.devices[name]
}

func (v *survey) addTrack(name string) *track {
	v.tracks = append(v.tracks, v.newTrack(name))
	return v.tracks[len(v.tracks)-1]
}

// follow gives a point a track and a channel, once.
func (v *survey) follow(name string) *source {
	d, src := v.source(name)
	if src.track != nil {
		return src
	}
	known := v.describe(name)
	about := Channel{Point: name, Model: known.Model, Unit: known.Unit, Role: roleOf(name, known.Unit, false), Calibration: v.terms.calibration(name)}
	about.Device, _ = point.Split(name)
	src.channel, src.track = &channel{frame: v.frame, about: about, gaps: v.gaps}, v.addTrack(name)
	src.track.followers, v.channels = []follower{src.channel}, append(v.channels, src.channel)
	if src.slow = known.Slow; src.slow {
		d.settings = append(d.settings, src)
	}
	return src
}

func (v *survey) addTrial(c Check) {
	t := newTrial(c, v.frame, v.checked(c), v.terms.offset)
	v.trials = append(v.trials, t)
	for _, s := range t.sensors {
		src := v.follow(s.name)
		src.track.followers = append(src.track.followers, s)
		src.channel.about.Role = roleOf(s.name, "", true)
	}
	if c.Pattern == nil {
		return
	}
	d, src := v.source(c.PatternPoint)
	if src.program == nil {
		src.program, src.slow, d.programs = v.addTrack(src.name), v.describe(src.name).Slow, append(d.programs, src)
	}
	t.program = &program{want: point.Int(int64(*c.Pattern))}
	src.program.followers = append(src.program.followers, t.program)
}

// wanted returns the points to read besides the batch's own, and the slow points whose earlier value is needed.
func (v *survey) wanted() (extra, slow []string) {
	for name, d := range v.devices {
		if len(d.programs) > 0 {
			extra = append(extra, name+"."+runningPoint)
		}
		for _, src := range slices.Concat(d.settings, d.programs) {
			if src.slow {
				extra, slow = append(extra, name+"."+point.Online), append(slow, src.name)
			}
		}
	}
	return extra, slow
}

// recall takes the values that slow points had when the batch began.
func (v *survey) recall(scan point.Scan) {
	for _, s := range scan.Samples {
		_, src := v.source(scan.Device + "." + s.Point)
		src.latest, src.sampled = s, true
	}
}

// add takes the next scan.
func (v *survey) add(scan point.Scan) {
	at, d := scan.Time.UnixMilli(), v.device(scan.Device)
	seen := v.advance(at)
	v.digester.setTime(at)
	for i := range scan.Samples {
		s := &scan.Samples[i]
		if i == len(d.order) {
			d.order = append(d.order, nil)
		}
		if d.order[i] == nil || d.order[i].point != s.Point {
			_, d.order[i] = v.source(scan.Device + "." + s.Point)
		}
		src := d.order[i]
		v.note(src, s, &scan)
		if src.slow || src.program != nil {
			src.latest, src.sampled = *s, true
		}
		if src.track != nil && !src.slow && seen {
			src.track.add(at, s)
		}
	}
	if len(d.settings)+len(d.programs) > 0 {
		d.addHeld(at, scan, seen)
	}
}

// note enters a sample in the digest, and where it came from in its channel.
func (v *survey) note(src *source, s *point.Sample, scan *point.Scan) {
	if !src.inBatch {
		return
	}
	if src.digest == nil {
		src.digest = v.digester.point(src.name)
		if src.channel != nil {
			src.channel.about.Model = scan.Model
		}
	}
	src.digest.add(v.digester.at, s, scan.Imported)
	if scan.Imported {
		if v.imported = true; src.channel != nil {
			src.channel.about.Imported = true
		}
	}
}

// addHeld follows the slow points, whose values stand at every scan that the device answers, and the patterns.
func (d *device) addHeld(at int64, scan point.Scan, seen bool) {
	online, hasOnline := scan.Sample(point.Online)
	seen = seen && (!hasOnline || online.Value.True())
	for _, src := range d.settings {
		if seen && src.sampled {
			src.track.add(at, &src.latest)
		}
	}
	running, _ := scan.Sample(runningPoint)
	for _, src := range d.programs {
		if seen && running.Value == point.Bool(false) {
			src.program.add(at, &idle)
		} else if seen && src.sampled {
			src.program.add(at, &src.latest)
		}
		src.sampled = src.sampled && src.slow
	}
}

// advance moves on to a moment, and reports whether samples taken then can be trusted.
func (v *survey) advance(at int64) bool {
	for ; len(v.blind) > 0 && v.blind[0].from < at; v.blind = v.blind[1:] {
		for _, t := range v.tracks {
			t.interrupt(v.blind[0].cause)
		}
		if v.blind[0].length() > 0 {
			v.blindUntil = max(v.blindUntil, v.blind[0].to)
		}
	}
	return at > v.blindUntil
}

// finish puts what the scans showed into the record.
func (v *survey) finish(r *Record) {
	v.advance(v.end)
	for _, t := range v.tracks {
		t.finish(v.latest)
	}
	r.Checks, r.Skipped, r.Channels = []Result{}, []Result{}, []Channel{}
	for _, t := range v.trials {
		result := t.result()
		switch applicable, why := t.applicability(r.Fields); {
		case applicable == doesNotApply:
			result.blank("", why)
			r.Skipped = append(r.Skipped, result)
			continue
		case applicable == mayApply && result.Verdict != Pass:
			result.Verdict, result.Reason = Undetermined, sentences(why, result.Reason)
		}
		r.Checks = append(r.Checks, result)
	}
	for _, c := range v.channels {
		if cal := c.about.Calibration; cal != nil && cal.Due != "" && cal.Due < dateOf(v.time(v.end-1).Time) {
			c.about.Overdue, r.Warnings = true, append(r.Warnings, sayOverdue.with(cal.Point, cal.Due))
		}
		r.Channels = append(r.Channels, c.channels()...)
	}
	r.Gaps, r.Omitted.Gaps, r.Digest, r.Imported = v.gaps.sorted(), v.gaps.omitted, v.digester.sum(), v.imported
}
