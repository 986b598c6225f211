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
	switch text := table.ASCII(table.Trim(p.Bytes(name, nameBlock.Count))); {
	case protocol.IsModbus() && p.RefusedWith(name, table.IllegalFunction, table.IllegalAddress), !protocol.IsModbus() && p.RefusedWith(name, badAddress):
		return 0, &instrument.WrongModel{Model: modelName, Reason: "it has no name at address 0040"}
	case p.Refused(name):
		return table.Undecided, nil
	case !strings.HasPrefix(text, "FP93"):
		return 0, &instrument.WrongModel{Model: modelName, Reason: fmt.Sprintf("it gives its name as %q", text)}
	}
	return 0, nil
}

// identify tries each of Shimaden's framings, the factory's first, since the wrong one gets no answer.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	styles := []shimaden.Style{{}}
	for i := 1; i < len(controls)*len(checks) && link.Protocol == instrument.Shimaden && !link.FactoryFraming; i++ {
		styles = append(styles, shimaden.Style{Control: shimaden.Control(i / len(checks)), BCC: shimaden.BCC(i % len(checks))})
	}
	var first error
	for _, style := range styles {
		variant, err := recognize(ctx, table.NewProbe(newSource(link, style)), link.Protocol)
		if failure, ok := errors.AsType[*line.Error](err); ok && !failure.Cause.OfPort() {
			if first == nil {
				first = err
			}
			continue
		}
		if err == nil && variant == table.Undecided {
			err = &instrument.WrongModel{Model: modelName, Reason: "it refuses to give its name"}
		}
		found := instrument.Identity{Certain: true, Detail: "FP93"}
		if style != (shimaden.Style{}) {
			found.Keys = []instrument.Key{
				{Name: "control", Value: strconv.Quote(controls[style.Control])}, {Name: "bcc", Value: strconv.Quote(checks[style.BCC])},
			}
		}
		return found, err
	}
	return instrument.Identity{}, first
}
