package batch

import (
	"maps"
	"slices"

	"looplog/storage/point"
)

// idleSample stands in for the pattern of a controller that is not running, and may show the next load's.
var idleSample = point.Sample{Value: point.Int(-1)}

// programObserver follows which patterns a controller ran.
type programObserver struct {
	want          point.Value
	ran           bool // want was seen
	sawProgram    bool // some pattern was seen
	mayHaveMissed bool // another may have run unseen

	last  point.Value
	inGap bool
}

// A hole with the same pattern on both sides is taken to be that pattern.
func (p *programObserver) addSample(_ int64, value point.Value, _ string, _ bool) {
	p.mayHaveMissed = p.mayHaveMissed || (p.inGap && value != p.last)
	p.ran = p.ran || compareValues(value, p.want) == 0
	p.sawProgram = p.sawProgram || value != idleSample.Value
	p.last, p.inGap = value, false
}

func (p *programObserver) addGap(h pointGap) { p.inGap = p.inGap || h.to != maxTime }

// applicability is whether a check is meant for a batch.
type applicability int

const (
	applies applicability = iota
	mayApply
	doesNotApply
)

// applicability holds the check's pattern and fields against the batch, and says why if it does not simply apply.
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
