// Package models lists the models of instrument that looplog can read.
package models

import (
	"slices"

	"looplog/collector/instrument"
	"looplog/collector/instrument/dmc10"
	"looplog/collector/instrument/fp93"
	"looplog/collector/instrument/generic"
	"looplog/collector/instrument/kp1000"
	"looplog/collector/instrument/kr"
	"looplog/collector/instrument/sdc40"
)

var all = []*instrument.Model{kr.Model, fp93.Model, kp1000.Model, dmc10.Model, sdc40.Model, generic.Model}

// All returns the models in the order in which to try to identify them: those that report their name first, and the
// generic one last.
func All() []*instrument.Model { return slices.Clone(all) }

// Find returns the model that a configuration names.
func Find(name string) (*instrument.Model, bool) {
	i := slices.IndexFunc(all, func(m *instrument.Model) bool { return m.Name == name })
	if i < 0 {
		return nil, false
	}
	return all[i], true
}
