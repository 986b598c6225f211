package kr

import (
	"context"
	"fmt"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

func nameOf(m *table.Image) string { return table.ASCII(table.Trim(m.Bytes(name, 7))) }

func inputs(m *table.Image) int { return int(decodeInputCount(m, inputCount).Counts()) }

func channelLimit(m *table.Image) int {
	// The manual prints "KR2S" for all four models, so a recorder with more inputs than a KR2 is believed.
	if strings.HasPrefix(nameOf(m), "KR2") && inputs(m) <= maxChannelsKR2 {
		return maxChannelsKR2
	}
	return maxChannels
}

// recognize returns nil also for an instrument that is too unwell to give its name.
func recognize(ctx context.Context, p table.Probe) error {
	if err := p.Read(ctx, nameBlock); err != nil {
		return err
	}
	const kr = 'K'<<8 | 'R'
	switch {
	case p.RefusedWith(name, table.IllegalFunction, table.IllegalAddress):
		return &instrument.WrongModel{Model: modelName, Reason: "it has no name at reference 30001"}
	case !p.Refused(name) && p.Word(name) != kr:
		return &instrument.WrongModel{Model: modelName, Reason: fmt.Sprintf("it gives its name as %q", nameOf(p.Image))}
	}
	return nil
}

func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p := table.NewProbe(table.Modbus(link))
	if err := recognize(ctx, p); err != nil {
		return instrument.Identity{}, err
	}
	if p.Refused(name) {
		return instrument.Identity{}, &instrument.WrongModel{Model: modelName, Reason: "it refuses to give its name"}
	}
	if count := decodeInputCount(p.Image, inputCount); count.Kind() != point.KindNone && count.Counts() > 0 {
		return instrument.Identity{Certain: true, Detail: fmt.Sprintf("%s, %s inputs", nameOf(p.Image), count)}, nil
	}
	return instrument.Identity{Certain: true, Detail: nameOf(p.Image), Keys: []instrument.Key{
		{Name: "channels", Value: "1", Ask: "how many channels to read: the recorder does not say"},
	}}, nil
}
