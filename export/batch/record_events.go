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
var modePoints = []string{runningPoint, "hold", "soak_wait", "manual", "manual2", "autotune", "remote", "program_mode", "run_state"}

// loggerEvents are the events that bear on whether a batch was recorded well.
var loggerEvents = []point.EventKind{
	point.EventStart, point.EventStop, point.EventUncleanStop, point.EventDeviceLost, point.EventDeviceBack, point.EventDeviceWarning,
	point.EventBusRestarted, point.EventClockStep, point.EventDataDropped, point.EventStoreDamaged, point.EventConfigChanged,
}

// scope is the devices and channels, such as "rec1" and "rec1.ch3", that a batch has to do with.
// One recorder may serve several furnaces, so its other channels are left out.
type scope map[string]bool

func owner(name string) string { return name[:max(strings.LastIndexByte(name, '.'), 0)] }

func (v *survey) scope() scope {
	sc := scope{}
	add := func(name string) {
		device, _ := point.Split(name)
		sc[device], sc[owner(name)] = true, true
	}
	for _, s := range v.series {
		if matchesAny(v.patterns, s.Name()) {
			add(s.Name())
		}
	}
	if when, err := parseCondition(v.terms.Rule.When); err == nil {
		add(when.point)
	}
	return sc
}

// addCircumstances adds what else happened: alarms, steps, changes and the logger's events.
func (b *Book) addCircumstances(ctx context.Context, r *Record, v *survey) error {
	r.Steps, r.Alarms, r.Changes, r.Events = []Step{}, []Alarm{}, []Change{}, []point.Event{}
	sc := v.scope()
	var alarms, modes []string
	for _, s := range v.series {
		switch word := lastWord(s.Point); {
		case !sc[owner(s.Name())] || s.Slow:
		case s.Alarm:
			alarms = append(alarms, s.Name())
		case slices.Contains(modePoints, word) || s.Point == "step" || s.Point == "pattern":
			modes = append(modes, s.Name())
		case s.Kind > point.KindNumber && slices.Contains(v.terms.Rule.Points, s.Name()):
			modes = append(modes, s.Name())
		}
	}
	if err := b.addAlarms(ctx, r, v.frame, alarms); err != nil {
		return err
	}
	if err := b.addModes(ctx, r, v.frame, modes); err != nil {
		return err
	}
	err := b.addEvents(ctx, r, v.frame, sc)
	slices.SortStableFunc(r.Changes, func(p, q Change) int { return p.Time.Compare(q.Time.Time) })
	return err
}

// list appends an item to one of a record's lists, or counts it if the list is full.
func list[T any](items *[]T, omitted *int, item T) {
	if len(*items) < maxListed {
		*items = append(*items, item)
	} else {
		*omitted++
	}
}

func (b *Book) addAlarms(ctx context.Context, r *Record, f *frame, points []string) error {
	if len(points) == 0 {
		return nil
	}
	alarms, err := b.store.Alarms(ctx, f.query(points))
	for _, a := range alarms {
		on := f.clip(periodOf(a.Start, a.End))
		list(&r.Alarms, &r.Omitted.Alarms, Alarm{a.Device + "." + a.Point, f.time(on.from), f.time(on.to), seconds(on.length()), a.End.IsZero()})
	}
	return err
}

func (b *Book) addEvents(ctx context.Context, r *Record, f *frame, sc scope) error {
	q := f.query(nil)
	events, err := b.store.Events(ctx, storage.EventQuery{From: q.From, To: q.To, AsOf: q.AsOf, Kinds: append(slices.Clone(loggerEvents), point.EventSettingChanged)})
	for _, e := range events {
		e.Time, e.From, e.To = e.Time.In(f.zone), e.From.In(f.zone), e.To.In(f.zone)
		switch name := e.Device + "." + e.Point; {
		case e.Device != "" && !sc[owner(name)]:
		case e.Kind == point.EventSettingChanged:
			list(&r.Changes, &r.Omitted.Changes, Change{Time{e.Time}, name, e.Old, e.New, true})
		default:
			list(&r.Events, &r.Omitted.Events, e)
		}
	}
	return err
}

// modes turns the changes of mode, pattern and step into a record's Changes and Steps.
type modes struct {
	*frame
	record *Record
	values map[string]point.Value // the last good one of each point
	steps  map[string]Step        // the one that each device is in
}

func (b *Book) addModes(ctx context.Context, r *Record, f *frame, points []string) error {
	if len(points) == 0 {
		return nil
	}
	m := modes{f, r, map[string]point.Value{}, map[string]Step{}}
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

// add passes over bad samples, so a failed read neither ends a step nor counts as a change.
func (m *modes) add(scan point.Scan) {
	at := m.time(scan.Time.UnixMilli())
	for _, s := range scan.Samples {
		name := scan.Device + "." + s.Point
		old := m.values[name]
		if s.Quality != point.Good || s.Value == old {
			continue
		}
		if m.values[name] = s.Value; present(old) && s.Point != "step" {
			list(&m.record.Changes, &m.record.Omitted.Changes, Change{at, name, old.String(), s.Value.String(), false})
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

func (m *modes) endStep(device string, at Time) {
	step := m.steps[device]
	step.To = at
	list(&m.record.Steps, &m.record.Omitted.Steps, step)
	delete(m.steps, device)
}
