package kp1000

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

func wrongModel(reason string) error { return &instrument.WrongModel{Model: modelName, Reason: reason} }

func recognizePrivate(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, build.block(table.Name)); err != nil {
		return 0, err
	}
	const setter = 2
	if given(p.Image, buildKind) == setter {
		return 0, wrongModel("it is a program setter, whose PV and MV are dummies")
	}
	return 0, nil
}

// recognizeModbus has no name to go by. Input settings that fit are enough; if they do not, it takes a second sign.
func recognizeModbus(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, inputBlock); err != nil || settingsFit(p.Image) {
		return 0, err
	}
	const krName = table.Input + 0
	if err := p.Read(ctx, table.Block{Start: pv, Count: 3}, table.Block{Start: krName, Count: 1}); err != nil {
		return 0, err
	}
	switch {
	case p.RefusedWith(pv, table.IllegalFunction, table.IllegalAddress):
		return 0, wrongModel("it has no PV at reference 30101")
	case p.Given(krName) == 'K'<<8|'R':
		return 0, wrongModel("it is a KR recorder")
	}
	if err := p.Read(ctx, runBlock); err != nil {
		return 0, err
	}
	lacks := func(a table.Addr) bool {
		return !p.Refused(a) || p.RefusedWith(a, table.IllegalFunction, table.IllegalAddress)
	}
	if input := p.Given(inputType); !isSensor(input) && !isLinear(input) && !isRunState(p.Given(runState)) && lacks(inputType) && lacks(runState) {
		return 0, wrongModel("it has no input type at reference 40001, and no run state at 49067")
	}
	return 0, nil
}

func settingsFit(m *table.Image) bool {
	input := m.Given(inputType)
	return (isSensor(input) || isLinear(input)) && uint(m.Given(unitCode)) <= 2 && uint(m.Given(spDecimals)) <= 4 && uint(m.Given(pvDecimals)) <= 4
}

// identify is stricter than a driver: nobody has said that this is a KP1000.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p, found := table.NewProbe(newSource(link)), instrument.Identity{Detail: "KP series"}
	if !link.Protocol.IsModbus() {
		_, err := recognizePrivate(ctx, p)
		if err == nil && given(p.Image, buildKind) != 1 {
			err = wrongModel("it does not say that it is a controller")
		}
		return found, err
	}
	if err := p.Read(ctx, inputBlock); err != nil {
		return found, err
	}
	if !settingsFit(p.Image) {
		return found, wrongModel("references 40001 to 40011 are no input settings")
	}
	if err := p.Read(ctx, table.Block{Start: pv, Count: 6}, runBlock); err != nil {
		return found, err
	}
	if p.Refused(pv) || p.Word(pvStatus) > 2 || p.Word(mvStatus) > 6 || !isRunState(p.Given(runState)) {
		return found, wrongModel("references 30102, 30106 and 49067 are no states")
	}
	found.Keys = []instrument.Key{
		{Name: "outputs", Value: "2", Optional: true, Ask: "if the second control output is fitted"},
		{Name: "time_signal_on", Value: "0", Optional: true, Ask: "0 or 1: a bit of time_signal_word while the panel shows that signal on"},
	}
	return found, nil
}
