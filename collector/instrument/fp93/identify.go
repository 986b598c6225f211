// This file checks by its name that an instrument is an FP93, for the driver and for discovery.

package fp93

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/line"
	"looplog/protocol/shimaden"
)

func recognize(ctx context.Context, p table.Probe, protocol instrument.Protocol) (int, error) {
	if err := p.Read(ctx, nameBlock); err != nil {
		return 0, err
	}
	const badAddress = 0x08 // Shimaden's code
	switch text := table.ASCII(table.Trim(p.Bytes(nameAddr, nameBlock.Count))); {
	case protocol.IsModbus() && p.RefusedWith(nameAddr, table.IllegalFunction, table.IllegalAddress),
		!protocol.IsModbus() && p.RefusedWith(nameAddr, badAddress):
		return 0, &instrument.WrongModel{Model: modelName, Reason: "it has no name at address 0040"}
	case p.Refused(nameAddr):
		return table.Undecided, nil
	case !strings.HasPrefix(text, "FP93"):
		return 0, &instrument.WrongModel{Model: modelName, Reason: fmt.Sprintf("it gives its name as %q", text)}
	}
	return 0, nil
}

// identify tries each of Shimaden's framings, the factory default first, since the wrong one gets no reply.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	styles := []shimaden.Style{{}}
	for i := 1; i < len(controlNames)*len(bccNames) && link.Protocol == instrument.Shimaden && !link.FactoryFraming; i++ {
		styles = append(styles, shimaden.Style{Control: shimaden.Control(i / len(bccNames)), BCC: shimaden.BCC(i % len(bccNames))})
	}
	var firstErr error
	for _, style := range styles {
		variant, err := recognize(ctx, table.NewProbe(newSource(link, style)), link.Protocol)
		if lineErr, ok := errors.AsType[*line.Error](err); ok && !lineErr.Cause.OfPort() {
			if firstErr == nil {
				firstErr = err
			}
			continue
		}
		if err == nil && variant == table.Undecided {
			err = &instrument.WrongModel{Model: modelName, Reason: "it refuses to give its name"}
		}
		identity := instrument.Identity{Certain: true, Detail: "FP93"}
		if style != (shimaden.Style{}) {
			identity.Keys = []instrument.Key{
				{Name: "control", Value: strconv.Quote(controlNames[style.Control])},
				{Name: "bcc", Value: strconv.Quote(bccNames[style.BCC])},
			}
		}
		return identity, err
	}
	return instrument.Identity{}, firstErr
}
