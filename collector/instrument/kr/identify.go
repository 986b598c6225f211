// This file checks by its name that an instrument is a KR recorder, and finds its number of channels.

package kr

import (
	"context"
	"fmt"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

func reportedName(m *table.Image) string { return table.ASCII(table.Trim(m.Bytes(nameAddr, 7))) }

func reportedInputs(m *table.Image) int { return int(decodeInputCount(m, inputCountAddr).Counts()) }

func channelLimit(m *table.Image) int {
	// The manual prints "KR2S" for all four models, so an input count above a KR2's overrides the name.
	if strings.HasPrefix(reportedName(m), "KR2") && reportedInputs(m) <= maxChannelsKR2 {
		return maxChannelsKR2
	}
	return maxChannels
}

// recognize returns an *instrument.WrongModel for another model. An instrument that refuses its name because of a fault
// passes.
func recognize(ctx context.Context, p table.Probe) error {
	if err := p.Read(ctx, nameBlock); err != nil {
		return err
	}
	const kr = 'K'<<8 | 'R'
	switch {
	case p.RefusedWith(nameAddr, table.IllegalFunction, table.IllegalAddress):
		return &instrument.WrongModel{Model: modelName, Reason: "it has no name at reference 30001"}
	case !p.Refused(nameAddr) && p.Word(nameAddr) != kr:
		return &instrument.WrongModel{Model: modelName, Reason: fmt.Sprintf("it gives its name as %q", reportedName(p.Image))}
	}
	return nil
}

func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p := table.NewProbe(table.Modbus(link))
	if err := recognize(ctx, p); err != nil {
		return instrument.Identity{}, err
	}
	if p.Refused(nameAddr) {
		return instrument.Identity{}, &instrument.WrongModel{Model: modelName, Reason: "it refuses to give its name"}
	}
	if count := decodeInputCount(p.Image, inputCountAddr); count.Kind() != point.KindNone && count.Counts() > 0 {
		return instrument.Identity{Certain: true, Detail: fmt.Sprintf("%s, %s inputs", reportedName(p.Image), count)}, nil
	}
	return instrument.Identity{Certain: true, Detail: reportedName(p.Image), Keys: []instrument.Key{
		{Name: "channels", Value: "1", Ask: "how many channels to read: the recorder does not say"},
	}}, nil
}
