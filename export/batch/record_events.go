// This file adds to a record the alarms, program steps, changes of mode or setting, and logger events of its period.

package batch

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"looplog/storage"
	"looplog/storage/point"
)

// modePoints are the fast points that say how a controller is being run.
var modePoints = []string{
	runningPoint, "hold", "soak_wait", "manual", "manual2", "autotune", "remote", "program_mode", "run_state",
}

// loggerEvents are the events that bear on whether a batch was recorded well.
var loggerEvents = []point.EventKind{
	point.EventStart, point.EventStop, point.EventUncleanStop,
	point.EventDeviceLost, point.EventDeviceBack, point.EventDeviceWarning,
	point.EventBusRestarted, point.EventClockStep, point.EventDataDropped, point.EventStoreDamaged, point.EventConfigChanged,
}

// eventScope is the devices and recorder inputs, such as "rec1" and "rec1.ch3", that concern a batch.
// One recorder may serve several furnaces, so its other inputs are left out.
type eventScope map[string]bool

// parentName returns "rec1.ch3" for "rec1.ch3.pv".
func parentName(name string) string { return name[:max(strings.LastIndexByte(name, '.'), 0)] }

func (rb *recordBuilder) scope() eventScope {
	scope := eventScope{}
	add := func(name string) {
		device, _ := point.Split(name)
		scope[device] = true
		scope[parentName(name)] = true
	}
	for _, s := range rb.series {
		if matchesAny(rb.patterns, s.Name()) {
			add(s.Name())
		}
	}
	if when, err := parseCondition(rb.snapshot.Rule.When); err == nil {
		add(when.point)
	}
	return scope
}

// addActivity adds what else happened: alarms, steps, changes and the logger's events.
func (b *Book) addActivity(ctx context.Context, r *Record, rb *recordBuilder) error {
	r.Steps = []Step{}
	r.Alarms = []Alarm{}
	r.Changes = []Change{}
	r.Events = []point.Event{}
	scope := rb.scope()
	var alarms, modes []string
	for _, s := range rb.series {
		switch part := lastPart(s.Point); {
		case !scope[parentName(s.Name())] || s.Slow:
		case s.Alarm:
			alarms = append(alarms, s.Name())
		case slices.Contains(modePoints, part) || s.Point == "step" || s.Point == "pattern":
			modes = append(modes, s.Name())
		case s.Kind > point.KindNumber && slices.Contains(rb.snapshot.Rule.Points, s.Name()):
			modes = append(modes, s.Name())
		}
	}
	if err := b.addAlarms(ctx, r, rb.timeframe, alarms); err != nil {
		return err
	}
	if err := b.addModes(ctx, r, rb.timeframe, modes); err != nil {
		return err
	}
	err := b.addEvents(ctx, r, rb.timeframe, scope)
	slices.SortStableFunc(r.Changes, func(p, q Change) int { return p.Time.Compare(q.Time.Time) })
	return err
}

// appendOrCount appends an item to one of a record's lists, or counts it if the list is full.
func appendOrCount[T any](items *[]T, omitted *int, item T) {
	if len(*items) < maxListed {
		*items = append(*items, item)
	} else {
		*omitted++
	}
}

func (b *Book) addAlarms(ctx context.Context, r *Record, f *timeframe, points []string) error {
	if len(points) == 0 {
		return nil
	}
	alarms, err := b.store.Alarms(ctx, f.query(points))
	for _, a := range alarms {
		on := f.clip(periodOf(a.Start, a.End))
		alarm := Alarm{a.Device + "." + a.Point, f.time(on.from), f.time(on.to), seconds(on.length()), a.End.IsZero()}
		appendOrCount(&r.Alarms, &r.Omitted.Alarms, alarm)
	}
	return err
}

func (b *Book) addEvents(ctx context.Context, r *Record, f *timeframe, scope eventScope) error {
	q := f.query(nil)
	kinds := append(slices.Clone(loggerEvents), point.EventSettingChanged)
	events, err := b.store.Events(ctx, storage.EventQuery{From: q.From, To: q.To, AsOf: q.AsOf, Kinds: kinds})
	for _, e := range events {
		e.Time = e.Time.In(f.zone)
		e.From = e.From.In(f.zone)
		e.To = e.To.In(f.zone)
		switch name := e.Device + "." + e.Point; {
		case e.Device != "" && !scope[parentName(name)]:
		case e.Kind == point.EventSettingChanged:
			appendOrCount(&r.Changes, &r.Omitted.Changes, Change{Time{e.Time}, name, e.Old, e.New, true})
		default:
			appendOrCount(&r.Events, &r.Omitted.Events, e)
		}
	}
	return err
}

// modeRecorder turns the changes of mode, pattern and step into a record's Changes and Steps.
type modeRecorder struct {
	*timeframe
	record *Record
	values map[string]point.Value // the last good one of each point
	steps  map[string]Step        // the one that each device is in
}

func (b *Book) addModes(ctx context.Context, r *Record, f *timeframe, points []string) error {
	if len(points) == 0 {
		return nil
	}
	m := modeRecorder{f, r, map[string]point.Value{}, map[string]Step{}}
	for scan, err := range b.store.Changes(ctx, f.query(points)) {
		if err != nil {
			return err
		}
		m.add(scan)
	}
	for device := range m.steps {
		m.endStep(device, f.time(f.end))
	}
	slices.SortFunc(r.Steps, func(p, q Step) int { return cmp.Or(p.From.Compare(q.From.Time), cmp.Compare(p.Device, q.Device)) })
	return nil
}

// add skips bad samples, so a failed read neither ends a step nor counts as a change.
func (m *modeRecorder) add(scan point.Scan) {
	at := m.time(scan.Time.UnixMilli())
	for _, s := range scan.Samples {
		name := scan.Device + "." + s.Point
		old := m.values[name]
		if s.Quality != point.Good || s.Value == old {
			continue
		}
		m.values[name] = s.Value
		if present(old) && s.Point != "step" {
			appendOrCount(&m.record.Changes, &m.record.Omitted.Changes, Change{at, name, old.String(), s.Value.String(), false})
		}
	}
	value := func(name string) point.Value { return m.values[scan.Device+"."+name] }
	step, inStep := m.steps[scan.Device]
	stopped := value(runningPoint) == point.Bool(false)
	if inStep && (stopped || step.Step != value("step") || step.Pattern != value("pattern")) {
		m.endStep(scan.Device, at)
		inStep = false
	}
	if !inStep && !stopped && present(value("step")) {
		m.steps[scan.Device] = Step{Device: scan.Device, Pattern: value("pattern"), Step: value("step"), From: at}
	}
}

func (m *modeRecorder) endStep(device string, at Time) {
	step := m.steps[device]
	step.To = at
	appendOrCount(&m.record.Steps, &m.record.Omitted.Steps, step)
	delete(m.steps, device)
}
