package sdc40

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

// The end codes for an address that is not there. On an SDC40, 41 answers only writes.
const (
	outOfRange      = 23
	badAddress      = 46
	dmc10BadAddress = 41
)

type recognizer struct {
	source  source
	address int
}

// recognize refuses only what answers as a DMC10 does, since no word gives the model.
func (r *recognizer) recognize(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, liveBlock); err != nil {
		return 0, err
	}
	if p.RefusedWith(alarms1, dmc10BadAddress) {
		return 0, &instrument.WrongModel{Model: modelName, Reason: "it has no word 501"}
	}
	if !p.Refused(status1) && p.Word(status1) == 0 { // in no mode at all: perhaps padding for an unknown address
		if err := p.Read(ctx, table.Block{Start: station, Count: 2}); err != nil {
			return 0, err
		}
		if p.Given(station) != r.address {
			if _, err := r.source.client.ReadHex(ctx, 1001, 1); err == nil {
				return 0, &instrument.WrongModel{Model: modelName, Reason: "it shows no mode, and knows the command RD"}
			}
		}
	}
	switch err := p.Read(ctx, table.Block{Start: onlyOnG, Count: 1}); {
	case err != nil:
		return 0, err
	case !p.Refused(onlyOnG):
		return variantG, nil
	case p.RefusedWith(onlyOnG, outOfRange, badAddress):
		return variantA, nil
	}
	return table.Undecided, nil
}

// identify is stricter than recognize: nobody has said that this is an SDC40.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	r := recognizer{source: newSource(link), address: link.Address}
	p := table.NewProbe(r.source)
	variant, err := r.recognize(ctx, p)
	if err == nil {
		err = p.Read(ctx, table.Block{Start: station, Count: 2})
	}
	if err != nil {
		return instrument.Identity{}, err
	}
	if p.Refused(alarms1) || p.Given(station) != link.Address && p.Word(status1) == 0 {
		return instrument.Identity{}, &instrument.WrongModel{Model: modelName, Reason: "it shows neither a mode nor its own address"}
	}
	found := instrument.Identity{Detail: "SDC40", Keys: []instrument.Key{
		{Name: "decimals", Value: "0", Ask: "the digits after the point of PV on the display: they cannot be read"},
	}}
	switch variant {
	case variantA:
		found.Keys = append(found.Keys, instrument.Key{Name: "fitted", Value: `["rsp"]`, Optional: true, Ask: `any of "rsp", "heat_cool", "motor", "cascade"`})
	case variantG:
		found.Keys = append(found.Keys,
			instrument.Key{Name: "unit", Value: `"°C"`, Optional: true, Ask: "an SDC40G does not tell its unit"},
			instrument.Key{Name: "fitted", Value: `["input2"]`, Optional: true, Ask: "if it has a second input"})
	default:
		return found, nil
	}
	found.Detail = variantNames[variant]
	return found, nil
}
