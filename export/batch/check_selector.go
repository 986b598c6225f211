package batch

import (
	"maps"
	"slices"

	"looplog/storage/point"
)

// idle stands in for the pattern of a controller that is not running, and may show the next load's.
var idle = point.Sample{Value: point.Int(-1)}

// program follows which patterns a controller ran.
type program struct {
	want   point.Value
	ran    bool // want was seen
	known  bool // some pattern was seen
	unsure bool // another may have run unseen

	last   point.Value
	inHole bool
}

// A hole with the same pattern on both sides is taken to be that pattern.
func (p *program) sample(_ int64, value point.Value, _ string, _ bool) {
	p.unsure = p.unsure || (p.inHole && value != p.last)
	p.ran = p.ran || compareValues(value, p.want) == 0
	p.known = p.known || value != idle.Value
	p.last, p.inHole = value, false
}

func (p *program) missing(h hole) { p.inHole = p.inHole || h.to != forever }

// applicability is whether a check is meant for a batch.
type applicability int

const (
	applies applicability = iota
	mayApply
	doesNotApply
)

// applicability holds the check's pattern and fields against the batch, and says why if it does not simply apply.
func (t *trial) applicability(fields Fields) (applicability, Text) {
	result, why := applies, Text{}
	if p := t.program; p != nil && !p.ran {
		if p.known && !p.unsure && !p.inHole {
			return doesNotApply, sayOtherPattern.with(p.want)
		}
		result, why = mayApply, sayPatternUnknown.with(p.want)
	}
	for _, name := range slices.Sorted(maps.Keys(t.Fields)) {
		switch given := fields.folded(name); {
		case len(given) == 0:
			result, why = mayApply, sayFieldUnknown.with(name, t.Fields[name])
		case !shareValue(given, splitValues(t.Fields[name])):
			return doesNotApply, sayOtherField.with(name, t.Fields[name])
		}
	}
	return result, why
}

// selectsBy reports whether any of the rule's checks is limited by a field.
func (r Rule) selectsBy(field string) bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return len(Fields(c.Fields).folded(field)) > 0 })
}
