// This file checks that an instrument is an SDC40, and tells an A from a G, for the driver and for discovery.

package sdc40

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

// The CPL end codes for an address that does not exist. An SDC40 returns 41 only for writes.
const (
	endCodeOutOfRange      = 23
	endCodeBadAddress      = 46
	endCodeDMC10BadAddress = 41
)

type recognizer struct {
	source  source
	address int
}

// recognize returns the variant. No word gives the model, so it rejects only an instrument that answers as a DMC10
// does.
func (r *recognizer) recognize(ctx context.Context, p table.Probe) (int, error) {
	if err := p.Read(ctx, liveBlock); err != nil {
		return 0, err
	}
	if p.RefusedWith(alarms1Addr, endCodeDMC10BadAddress) {
		return 0, &instrument.WrongModel{Model: modelName, Reason: "it has no word 501"}
	}
	if !p.Refused(status1Addr) && p.Word(status1Addr) == 0 { // no mode at all: perhaps the 0 of an unknown address
		if err := p.Read(ctx, table.Block{Start: stationAddr, Count: 2}); err != nil {
			return 0, err
		}
		if p.Given(stationAddr) != r.address {
			if _, err := r.source.client.ReadHex(ctx, 1001, 1); err == nil {
				return 0, &instrument.WrongModel{Model: modelName, Reason: "it shows no mode, and knows the command RD"}
			}
		}
	}
	switch err := p.Read(ctx, table.Block{Start: onlyOnGAddr, Count: 1}); {
	case err != nil:
		return 0, err
	case !p.Refused(onlyOnGAddr):
		return variantG, nil
	case p.RefusedWith(onlyOnGAddr, endCodeOutOfRange, endCodeBadAddress):
		return variantA, nil
	}
	return table.Undecided, nil
}

// identify is stricter than recognize, since no configuration says that this is an SDC40.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	r := recognizer{source: newSource(link), address: link.Address}
	p := table.NewProbe(r.source)
	variant, err := r.recognize(ctx, p)
	if err == nil {
		err = p.Read(ctx, table.Block{Start: stationAddr, Count: 2})
	}
	if err != nil {
		return instrument.Identity{}, err
	}
	if p.Refused(alarms1Addr) || p.Given(stationAddr) != link.Address && p.Word(status1Addr) == 0 {
		return instrument.Identity{}, &instrument.WrongModel{Model: modelName, Reason: "it shows neither a mode nor its own address"}
	}
	identity := instrument.Identity{Detail: "SDC40", Keys: []instrument.Key{
		{Name: "decimals", Value: "0", Ask: "the digits after the point of PV on the display: they cannot be read"},
	}}
	switch variant {
	case variantA:
		identity.Keys = append(identity.Keys,
			instrument.Key{Name: "fitted", Value: `["rsp"]`, Optional: true, Ask: `any of "rsp", "heat_cool", "motor", "cascade"`})
	case variantG:
		identity.Keys = append(identity.Keys,
			instrument.Key{Name: "unit", Value: `"°C"`, Optional: true, Ask: "an SDC40G does not tell its unit"},
			instrument.Key{Name: "fitted", Value: `["input2"]`, Optional: true, Ask: "if it has a second input"})
	default:
		return identity, nil
	}
	identity.Detail = variantNames[variant]
	return identity, nil
}
