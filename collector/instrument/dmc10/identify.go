package dmc10

import (
	"context"
	"fmt"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

const (
	lineSettings = table.Holding + 3802 // format, speed, delay, extra delay, protocol
	reservedBits = 1<<2 | 1<<3 | 1<<4 | 1<<7 | 1<<12

	// Where other Modbus models keep their names.
	krName   = table.Input + 0
	fp93Name = table.Holding + 0x0040
)

// lacks reports whether the instrument said that it has no such word or command.
func (d module) lacks(p table.Probe, a table.Addr) bool {
	if d.cpl {
		const badAddress, unknownCommand = 41, 99
		return p.RefusedWith(a, badAddress, unknownCommand)
	}
	return p.RefusedWith(a, table.IllegalFunction, table.IllegalAddress)
}

// oddities lists what in the words read so far does not fit a DMC10.
func (d module) oddities(p table.Probe) (odd []string) {
	note := func(wrong bool, format string, a table.Addr) {
		if wrong {
			odd = append(odd, fmt.Sprintf(format, a.Wire()))
		}
	}
	at := inputOf(1)
	input := p.Given(at + inputType)
	note(d.lacks(p, at), "it has no word %d", at)
	const tooMany = 3 // Modbus's exception
	note(d.lacks(p, summary) || !d.cpl && p.RefusedWith(summary, tooMany), "it refuses the values from word %d on", summary)
	note(p.Given(summary)&reservedBits != 0, "word %d has reserved bits set", summary)
	note(uint(p.Given(at+unitCode)) > 1, "word %d is no unit", at+unitCode)
	note(input != 0 && !isThermocouple(input) && !isRTD(input) && !isLinear(input), "word %d is no input type", at+inputType)
	note(uint(p.Given(at+decimals)) > 3, "word %d is no number of decimals", at+decimals)
	return odd
}

// blank reports whether the instrument gave 0 for every input type, as one does that pads unknown addresses.
func (d module) blank(p table.Probe) bool {
	for n := 1; n <= d.channels; n++ {
		if at := inputOf(n) + inputType; p.Refused(at) || p.Last(at) != 0 {
			return false
		}
	}
	return true
}

// recognize has no name to go by. One odd word may be a quirk of the module, so it takes two to refuse it.
func (d module) recognize(ctx context.Context, p table.Probe) (int, error) {
	// The values come first, so that the scaling read here serves the first scan too.
	values := table.Block{Start: summary, Count: int(spGroup.Plus(d.channels) - summary)}
	if err := p.Read(ctx, append([]table.Block{values}, d.scalingBlocks()...)...); err != nil {
		return 0, err
	}
	odd, blank := d.oddities(p), d.blank(p)
	if !d.cpl && (len(odd) == 1 || blank) {
		if err := p.Read(ctx, table.Block{Start: krName, Count: 1}); err != nil {
			return 0, err
		}
		if !p.RefusedWith(krName, table.IllegalFunction) && (blank || !p.Refused(krName)) {
			return 0, wrongModel(append(odd, "it knows function 04"))
		}
	}
	if !d.cpl && blank {
		if err := p.Read(ctx, table.Block{Start: fp93Name, Count: 1}); err != nil {
			return 0, err
		}
		if p.Given(fp93Name) == 'F'<<8|'P' {
			return 0, wrongModel([]string{"it has a Shimaden's name"})
		}
	}
	if len(odd) > 1 {
		return 0, wrongModel(odd)
	}
	return 0, nil
}

func wrongModel(reasons []string) error {
	return &instrument.WrongModel{Model: modelName, Reason: strings.Join(reasons, ", and ")}
}

// identify is stricter than recognize: nobody has said that this is a DMC10.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	d, p := (&options{Channels: 2}).module(link), table.NewProbe(newSource(link))
	if _, err := d.recognize(ctx, p); err != nil {
		return instrument.Identity{}, err
	}
	if odd := d.oddities(p); odd != nil {
		return instrument.Identity{}, wrongModel(odd)
	}
	if err := p.Read(ctx, table.Block{Start: lineSettings, Count: 5}); err != nil {
		return instrument.Identity{}, err
	}
	shown := false
	for i, most := range []uint{1, 3, 4, 100, 2} {
		if shown = shown || p.Given(lineSettings.Plus(i)) != 0; uint(p.Given(lineSettings.Plus(i))) > most {
			return instrument.Identity{}, wrongModel([]string{"words 3802 to 3806 are no line settings"})
		}
	}
	if p.Refused(summary) || p.Refused(inputOf(1)) || d.blank(p) && !shown {
		return instrument.Identity{}, wrongModel([]string{"it shows no input settings"})
	}
	return instrument.Identity{Detail: "DMC10", Keys: []instrument.Key{
		{Name: "channels", Value: "2", Ask: "2 or 4: the digit after DMC10S or DMC10D in the model code"},
		{Name: "option", Value: `"01"`, Optional: true, Ask: `of a 2-channel module, as in the model code: DMC10D2TR0100 has "01"`},
	}}, nil
}
