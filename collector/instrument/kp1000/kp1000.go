// Package kp1000 reads the CHINO KP1000 program controller, in Modbus or CHINO's PRIVATE protocol.
package kp1000

import (
	"context"
	"strconv"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/chino"
)

const modelName = "chino-kp1000"

var bauds = []int{9600, 19200, 38400, 4800, 2400}

// Model describes the KP1000.
var Model = &instrument.Model{
	Name: modelName, Title: "CHINO KP1000",
	Wires: []instrument.Wire{
		{Protocol: instrument.ModbusRTU, Bauds: bauds, Formats: []string{"8N1", "8E1", "8O1", "8N2", "8E2", "8O2"}, MinAddress: 1, MaxAddress: 99},
		{
			Protocol: instrument.ModbusASCII, Bauds: bauds, MinAddress: 1, MaxAddress: 99,
			Formats: []string{"7E1", "8N1", "8E1", "7O1", "8O1", "7E2", "8N2", "8E2", "7O2", "8O2"},
		},
		{Protocol: instrument.ChinoPrivate, Bauds: bauds, Formats: []string{"7E1"}, MinAddress: 0, MaxAddress: 99},
	},
	Timeout: time.Second, Pause: 10 * time.Millisecond, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

type options struct {
	Outputs      *int `toml:"outputs"`
	TimeSignalOn *int `toml:"time_signal_on"`
}

// Check implements instrument.Options.
func (o *options) Check(link instrument.Link, problem func(key, message string)) {
	check := func(key string, value *int, low int, advice string) {
		switch {
		case value == nil:
		case !link.Protocol.IsModbus():
			problem(key, "belongs to Modbus only: in chino-private the instrument tells it; remove it")
		case *value != low && *value != low+1:
			problem(key, advice)
		}
	}
	check("outputs", o.Outputs, 1, "must be 1 or 2: the number of control outputs")
	check("time_signal_on", o.TimeSignalOn, 0, "must be 0 or 1: what a bit of time_signal_word is while the panel shows that signal on")
}

func (o *options) layout(link instrument.Link) table.Layout {
	if link.Protocol.IsModbus() {
		return o.modbusLayout(link.Protocol == instrument.ModbusASCII)
	}
	return privateLayout()
}

// Points implements instrument.Options.
func (o *options) Points(link instrument.Link) []instrument.Point {
	return o.layout(link).Points(func(a table.Addr) string {
		if a.Bank() == private {
			return fieldName(a)
		}
		return strconv.Itoa(table.Reference(a))
	})
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	cost := o.layout(link).ScanCost(newSource(link))
	if link.Protocol == instrument.ChinoPrivate && link.Address != 0 {
		cost = cost.Plus(instrument.Cost{Requests: 1, Bytes: chino.SelectBytes})
	}
	return cost
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	spec := table.Spec{Link: link, Source: newSource(link), Layout: func(int) table.Layout { return o.layout(link) }, Recognize: recognizePrivate}
	if link.Protocol.IsModbus() {
		spec.Recognize = recognizeModbus
	}
	return table.NewDriver(spec)
}

func newSource(link instrument.Link) table.Source {
	if link.Protocol.IsModbus() {
		return table.Modbus(link)
	}
	return &privateSource{conn: link.Conn, client: chino.NewClient(link.Conn, link.Address)}
}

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
