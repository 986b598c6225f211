// This file checks that an instrument is a DMC10, for the driver and for discovery.

package dmc10

import (
	"context"
	"fmt"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

const (
	lineSettingsAddr = table.Holding + 3802 // format, speed, delay, extra delay, protocol
	reservedBits     = 1<<2 | 1<<3 | 1<<4 | 1<<7 | 1<<12

	// Where other Modbus models keep their names.
	krNameAddr   = table.Input + 0
	fp93NameAddr = table.Holding + 0x0040
)

// lacksWord reports whether the instrument replied that it has no such word or command.
func (d module) lacksWord(p table.Probe, a table.Addr) bool {
	if d.isCPL {
		const badAddress, unknownCommand = 41, 99
		return p.RefusedWith(a, badAddress, unknownCommand)
	}
	return p.RefusedWith(a, table.IllegalFunction, table.IllegalAddress)
}

// mismatches lists what in the words read so far does not fit a DMC10.
func (d module) mismatches(p table.Probe) (reasons []string) {
	addIf := func(wrong bool, format string, a table.Addr) {
		if wrong {
			reasons = append(reasons, fmt.Sprintf(format, a.Wire()))
		}
	}
	at := inputSettingsAddr(1)
	input := p.Given(at + inputTypeOffset)
	addIf(d.lacksWord(p, at), "it has no word %d", at)
	const tooManyWords = 3 // the Modbus exception code
	addIf(d.lacksWord(p, summaryAddr) || !d.isCPL && p.RefusedWith(summaryAddr, tooManyWords),
		"it refuses the values from word %d on", summaryAddr)
	addIf(p.Given(summaryAddr)&reservedBits != 0, "word %d has reserved bits set", summaryAddr)
	addIf(uint(p.Given(at+unitCodeOffset)) > 1, "word %d is no unit", at+unitCodeOffset)
	addIf(input != 0 && !isThermocouple(input) && !isRTD(input) && !isLinear(input),
		"word %d is no input type", at+inputTypeOffset)
	addIf(uint(p.Given(at+decimalsOffset)) > 3, "word %d is no number of decimals", at+decimalsOffset)
	return reasons
}

// inputTypesAllZero reports whether every input type read as 0, as it does on an instrument that returns 0 for unknown
// addresses.
func (d module) inputTypesAllZero(p table.Probe) bool {
	for n := 1; n <= d.channels; n++ {
		if at := inputSettingsAddr(n) + inputTypeOffset; p.Refused(at) || p.Last(at) != 0 {
			return false
		}
	}
	return true
}

// recognize checks that the words are plausible, since a DMC10 does not report its name. One mismatch may be a quirk of
// the module, so it takes two to reject it, or in Modbus a sign of another model.
func (d module) recognize(ctx context.Context, p table.Probe) (int, error) {
	// The values come first, so that the scaling read here serves the first scan too.
	values := table.Block{Start: summaryAddr, Count: int(spGroupAddr.Plus(d.channels) - summaryAddr)}
	if err := p.Read(ctx, append([]table.Block{values}, d.scalingBlocks()...)...); err != nil {
		return 0, err
	}
	mismatches := d.mismatches(p)
	allZero := d.inputTypesAllZero(p)
	if !d.isCPL && (len(mismatches) == 1 || allZero) {
		if err := p.Read(ctx, table.Block{Start: krNameAddr, Count: 1}); err != nil {
			return 0, err
		}
		if !p.RefusedWith(krNameAddr, table.IllegalFunction) && (allZero || !p.Refused(krNameAddr)) {
			return 0, wrongModel(append(mismatches, "it knows function 04"))
		}
	}
	if !d.isCPL && allZero {
		if err := p.Read(ctx, table.Block{Start: fp93NameAddr, Count: 1}); err != nil {
			return 0, err
		}
		if p.Given(fp93NameAddr) == 'F'<<8|'P' {
			return 0, wrongModel([]string{"it has a Shimaden's name"})
		}
	}
	if len(mismatches) > 1 {
		return 0, wrongModel(mismatches)
	}
	return 0, nil
}

func wrongModel(reasons []string) error {
	return &instrument.WrongModel{Model: modelName, Reason: strings.Join(reasons, ", and ")}
}

// identify is stricter than recognize, since no configuration says that this is a DMC10.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	d := (&options{Channels: 2}).module(link)
	p := table.NewProbe(newSource(link))
	if _, err := d.recognize(ctx, p); err != nil {
		return instrument.Identity{}, err
	}
	if mismatches := d.mismatches(p); mismatches != nil {
		return instrument.Identity{}, wrongModel(mismatches)
	}
	if err := p.Read(ctx, table.Block{Start: lineSettingsAddr, Count: 5}); err != nil {
		return instrument.Identity{}, err
	}
	anyNonZero := false
	for i, maxValue := range []uint{1, 3, 4, 100, 2} {
		value := p.Given(lineSettingsAddr.Plus(i))
		anyNonZero = anyNonZero || value != 0
		if uint(value) > maxValue {
			return instrument.Identity{}, wrongModel([]string{"words 3802 to 3806 are no line settings"})
		}
	}
	if p.Refused(summaryAddr) || p.Refused(inputSettingsAddr(1)) || d.inputTypesAllZero(p) && !anyNonZero {
		return instrument.Identity{}, wrongModel([]string{"it shows no input settings"})
	}
	return instrument.Identity{Detail: "DMC10", Keys: []instrument.Key{
		{Name: "channels", Value: "2", Ask: "2 or 4: the digit after DMC10S or DMC10D in the model code"},
		{Name: "option", Value: `"01"`, Optional: true, Ask: `of a 2-channel module, as in the model code: DMC10D2TR0100 has "01"`},
	}}, nil
}
