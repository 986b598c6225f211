// This file decides whether a check applies to a batch, from the check's pattern and fields keys.

package batch

import (
	"maps"
	"slices"

	"looplog/storage/point"
)

// idleSample replaces the program number of a controller that is not running, which may show the next load's.
var idleSample = point.Sample{Value: point.Int(-1)}

// programObserver records which programs (patterns) a controller ran.
type programObserver struct {
	want          point.Value
	ran           bool // want was seen
	sawProgram    bool // some program number was seen
	mayHaveMissed bool // another program may have run during a gap

	last  point.Value
	inGap bool
}

// addSample assumes that a gap with the same program on both sides held only that program.
func (p *programObserver) addSample(_ int64, value point.Value, _ string, _ bool) {
	p.mayHaveMissed = p.mayHaveMissed || (p.inGap && value != p.last)
	p.ran = p.ran || compareValues(value, p.want) == 0
	p.sawProgram = p.sawProgram || value != idleSample.Value
	p.last = value
	p.inGap = false
}

func (p *programObserver) addGap(gap pointGap) { p.inGap = p.inGap || gap.to != maxTime }

// applicability is whether a check is meant for a batch.
type applicability int

const (
	applies applicability = iota
	mayApply
	doesNotApply
)

// applicability compares the check's pattern and fields with the batch. Unless the check applies, it says why.
func (run *checkRun) applicability(fields Fields) (applicability, Text) {
	result, why := applies, Text{}
	if p := run.program; p != nil && !p.ran {
		if p.sawProgram && !p.mayHaveMissed && !p.inGap {
			return doesNotApply, msgOtherPattern.format(p.want)
		}
		result, why = mayApply, msgPatternUnknown.format(p.want)
	}
	for _, name := range slices.Sorted(maps.Keys(run.Fields)) {
		switch given := fields.valuesAnyCase(name); {
		case len(given) == 0:
			result, why = mayApply, msgFieldUnknown.format(name, run.Fields[name])
		case !shareValue(given, splitValues(run.Fields[name])):
			return doesNotApply, msgOtherField.format(name, run.Fields[name])
		}
	}
	return result, why
}

// selectsBy reports whether any of the rule's checks is limited by a field.
func (r Rule) selectsBy(field string) bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return len(Fields(c.Fields).valuesAnyCase(field)) > 0 })
}
