package collector

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"looplog/collector/instrument"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// trouble is the kind of reason for which a device is lost. The kinds are coarse, so that a line that fails in one
// way and then another is not reported at every poll.
type trouble uint8

const (
	noAnswer trouble = 1 << iota
	noPort
	wrongModel
	otherMaster
	tooLate
)

func troubleOf(err error) trouble {
	if _, ok := errors.AsType[*instrument.WrongModel](err); ok {
		return wrongModel
	}
	switch failure, ok := errors.AsType[*line.Error](err); {
	case ok && failure.Cause.OfPort():
		return noPort
	case ok && failure.Cause == line.OtherMaster:
		return otherMaster
	case ok && failure.Cause == line.TooLate:
		return tooLate
	}
	return noAnswer
}

// fail deals with an error from a driver. The loss of a device is reported once, and so is each new kind of reason.
func (b *Bus) fail(ctx context.Context, d *device, err error) {
	d.started = false
	if ctx.Err() != nil {
		return
	}
	now, kind := b.clock.now(), troubleOf(err)
	event := point.Event{Kind: point.EventDeviceLost, Device: d.Name, Message: fmt.Sprintf("%s is offline: %v", d.Name, err)}
	switch {
	case d.state != lost:
		d.trouble, d.settings.pending = kind, nil
		if kind != wrongModel && kind != noPort {
			b.failures++
		}
		b.record(b.log.Warn(), now, event)
	case d.trouble&kind == 0:
		d.trouble |= kind
		event.Kind, event.Message = point.EventDeviceWarning, fmt.Sprintf("%s is still offline: %v", d.Name, err)
		b.record(b.log.Warn(), now, event)
	}
	b.backOff(d, now, kind == noAnswer && !d.conn.FirstReply.IsZero())
	b.update(func() {
		d.status.Errors++
		d.status.Online, d.status.LastError, b.portError = false, err.Error(), ""
		if kind == noPort {
			b.portError = d.status.LastError
		}
	})
}

// welcome deals with the first good scan of a device, or the first since it was lost.
func (b *Bus) welcome(d *device, now moment) {
	if d.state == lost {
		away := (now.elapsed - d.lostAt).Round(100 * time.Millisecond)
		b.record(b.log.Info(), now, point.Event{Kind: point.EventDeviceBack, Device: d.Name, Message: fmt.Sprintf("%s is back after %v", d.Name, away)})
	} else {
		b.log.Info().Str("bus", b.config.Name).Str("device", d.Name).Msg(d.Name + " is online")
	}
	d.state = online
}

// record stores an event and logs it.
func (b *Bus) record(entry *zerolog.Event, now moment, event point.Event) {
	event.Time = now.stamp()
	b.sink.Event(event)
	entry.Str("bus", b.config.Name).Str("device", event.Device).Str("event", string(event.Kind)).Msg(event.Message)
}
