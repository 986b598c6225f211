// This file handles a device going offline and coming back, and records those changes as events.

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

// errorKind is why a device is lost, as a bit of a set. The kinds are coarse, so that a line that fails in one way and
// then another is not reported at every poll.
type errorKind uint8

const (
	noAnswer errorKind = 1 << iota
	noPort
	wrongModel
	otherMaster
	tooLate
)

func errorKindOf(err error) errorKind {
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

// handleError handles an error from a driver. The loss of a device is reported once, and so is each new kind of error.
func (b *Bus) handleError(ctx context.Context, d *device, err error) {
	d.started = false
	if ctx.Err() != nil {
		return
	}
	now := b.clock.now()
	kind := errorKindOf(err)
	event := point.Event{Kind: point.EventDeviceLost, Device: d.Name, Message: fmt.Sprintf("%s is offline: %v", d.Name, err)}
	switch {
	case d.state != stateLost:
		d.reported = kind
		d.slowPoints.pending = nil
		if kind != wrongModel && kind != noPort {
			b.failuresInARow++
		}
		b.recordEvent(b.log.Warn(), now, event)
	case d.reported&kind == 0:
		d.reported |= kind
		event.Kind = point.EventDeviceWarning
		event.Message = fmt.Sprintf("%s is still offline: %v", d.Name, err)
		b.recordEvent(b.log.Warn(), now, event)
	}
	b.backOff(d, now, kind == noAnswer && !d.conn.FirstReply.IsZero())
	b.updateStatus(func() {
		d.status.Errors++
		d.status.Online = false
		d.status.LastError = err.Error()
		b.portError = ""
		if kind == noPort {
			b.portError = d.status.LastError
		}
	})
}

// markOnline handles the first good scan of a device, or the first since it was lost.
func (b *Bus) markOnline(d *device, now moment) {
	if d.state == stateLost {
		downtime := (now.elapsed - d.lostAt).Round(100 * time.Millisecond)
		message := fmt.Sprintf("%s is back after %v", d.Name, downtime)
		b.recordEvent(b.log.Info(), now, point.Event{Kind: point.EventDeviceBack, Device: d.Name, Message: message})
	} else {
		b.log.Info().Str("bus", b.config.Name).Str("device", d.Name).Msg(d.Name + " is online")
	}
	d.state = stateOnline
}

// recordEvent stores an event and logs it.
func (b *Bus) recordEvent(entry *zerolog.Event, now moment, event point.Event) {
	event.Time = now.timestamp()
	b.sink.Event(event)
	entry.Str("bus", b.config.Name).Str("device", event.Device).Str("event", string(event.Kind)).Msg(event.Message)
}
