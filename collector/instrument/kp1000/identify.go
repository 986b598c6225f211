// This file checks that an instrument is a KP1000, for the driver and for discovery.

package kp1000

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

func wrongModel(reason string) error { return &instrument.WrongModel{Model: modelName, Reason: reason} }

func recognizePrivate(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, hardwareReply.block(table.Name)); err != nil {
		return 0, err
	}
	const programSetter = 2
	if lastFieldCode(p.Image, productKindField) == programSetter {
		return 0, wrongModel("it is a program setter, whose PV and MV are dummies")
	}
	return 0, nil
}

// recognizeModbus checks that the words are plausible, since a KP1000 does not report its name. Valid input settings
// are enough to accept it; to reject it takes a second sign of another model.
func recognizeModbus(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, inputBlock); err != nil || inputSettingsValid(p.Image) {
		return 0, err
	}
	const krNameAddr = table.Input + 0
	if err := p.Read(ctx, table.Block{Start: pvAddr, Count: 3}, table.Block{Start: krNameAddr, Count: 1}); err != nil {
		return 0, err
	}
	switch {
	case p.RefusedWith(pvAddr, table.IllegalFunction, table.IllegalAddress):
		return 0, wrongModel("it has no PV at reference 30101")
	case p.Given(krNameAddr) == 'K'<<8|'R':
		return 0, wrongModel("it is a KR recorder")
	}
	if err := p.Read(ctx, runStateBlock); err != nil {
		return 0, err
	}
	// A word refused because of a fault says nothing about the model.
	notFailing := func(a table.Addr) bool {
		return !p.Refused(a) || p.RefusedWith(a, table.IllegalFunction, table.IllegalAddress)
	}
	input := p.Given(inputTypeAddr)
	if !isSensor(input) && !isLinear(input) && !isRunState(p.Given(runStateAddr)) &&
		notFailing(inputTypeAddr) && notFailing(runStateAddr) {
		return 0, wrongModel("it has no input type at reference 40001, and no run state at 49067")
	}
	return 0, nil
}

func inputSettingsValid(m *table.Image) bool {
	input := m.Given(inputTypeAddr)
	return (isSensor(input) || isLinear(input)) && uint(m.Given(unitCodeAddr)) <= 2 &&
		uint(m.Given(spDecimalsAddr)) <= 4 && uint(m.Given(pvDecimalsAddr)) <= 4
}

// identify is stricter than the driver's check, since no configuration says that this is a KP1000.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p := table.NewProbe(newSource(link))
	identity := instrument.Identity{Detail: "KP series"}
	if !link.Protocol.IsModbus() {
		_, err := recognizePrivate(ctx, p)
		if err == nil && lastFieldCode(p.Image, productKindField) != 1 {
			err = wrongModel("it does not say that it is a controller")
		}
		return identity, err
	}
	if err := p.Read(ctx, inputBlock); err != nil {
		return identity, err
	}
	if !inputSettingsValid(p.Image) {
		return identity, wrongModel("references 40001 to 40011 are no input settings")
	}
	if err := p.Read(ctx, table.Block{Start: pvAddr, Count: 6}, runStateBlock); err != nil {
		return identity, err
	}
	if p.Refused(pvAddr) || p.Word(pvStatusAddr) > 2 || p.Word(mvStatusAddr) > 6 || !isRunState(p.Given(runStateAddr)) {
		return identity, wrongModel("references 30102, 30106 and 49067 are no states")
	}
	identity.Keys = []instrument.Key{
		{Name: "outputs", Value: "2", Optional: true, Ask: "if the second control output is fitted"},
		{
			Name: "time_signal_on", Value: "0", Optional: true,
			Ask: "0 or 1: a bit of time_signal_word while the panel shows that signal on",
		},
	}
	return identity, nil
}
