package line

import (
	"context"
	"slices"
	"time"
)

// lull is the silence after which a frame is taken to have stopped. USB adapters hold bytes back for 16 ms.
func (l *Line) lull() time.Duration { return 30*time.Millisecond + l.wireTime(4) }

func (x *exchange) patience() time.Duration {
	switch {
	case x.probing():
		return x.Probe
	case x.retry && x.Hurry > 0 && x.FirstReply.IsZero() && x.cause <= EchoOnly:
		return x.Hurry
	}
	return x.Timeout
}

func (x *exchange) firstByteDeadline() time.Time {
	return x.sent.Add(x.patience() + x.Line.char)
}

// blockedBy reports whether the request must wait for a debt to end.
func (x *exchange) blockedBy(d *debt) bool {
	if x.contested != nil && (d.station == x.Station || d.fits(x.Framing, x.contested)) {
		return true
	}
	return d.exchange != x.id && d.framing == x.Framing && x.ReplyLen > 0 && x.Framing.Alike(d.request, x.Frame)
}

// awaitTurn returns when the request may be sent: no reply is owed that would pass for its own, the pause is over,
// and all earlier input is gone. It does not wait for ever on a line that never falls quiet.
func (x *exchange) awaitTurn(ctx context.Context) error {
	l := x.Line
	pause := max(l.pause, x.Pause)
	if x.Gap {
		pause = max(pause, FrameGap(l.char))
	}
	if x.Numbered && pause == 0 {
		l.discard()
		return nil
	}
	begun := time.Now()
	mayInterrupt := pause + min(x.patience()/2, l.lull()+l.wireTime(longestFrame))
	for {
		now := time.Now()
		heard, err := l.poll(ctx)
		if err != nil {
			return err
		}
		x.overhearAll(Flowing)
		quiet := l.in.at.Add(pause)
		if len(l.in.pending()) > 0 {
			quiet = l.in.at.Add(max(pause, l.lull())) // a late reply may be under way
		}
		owed := l.debts.last(x.blockedBy)
		limit := later(begun, owed).Add(mayInterrupt)
		turn := later(later(owed, l.free), earlier(quiet, limit))
		switch {
		case now.Before(turn):
			if err := l.idle(ctx, turn); err != nil {
				return err
			}
		case !heard:
			x.overhearAll(Paused)
			l.discard()
			l.debts.expire(now)
			x.contested = nil
			return ctx.Err()
		case now.After(limit.Add(x.patience())):
			// Bytes come faster than they are read, so an old reply may lie behind them.
			return x.Fail(Noise, nil)
		}
	}
}

func (x *exchange) overhearAll(flow Flow) {
	l := x.Line
	for frame := l.cut(x.Request, flow); frame != nil; frame = l.cut(x.Request, flow) {
		if !l.isEcho(x.Request, frame) {
			l.overhear(x.Request, frame, x.Framing.Judge(x.Frame, frame))
		}
	}
}

// idle waits until the given time, or less if bytes come. The runtime's timers are up to a millisecond late, which
// would waste a few percent of a fast line, so the last stretch is left to the system.
func (l *Line) idle(ctx context.Context, until time.Time) error {
	const timerSlack = 1200 * time.Microsecond
	if l.port.sleep != nil && l.char > 0 {
		if left := time.Until(until); left <= timerSlack {
			l.port.sleep(left)
			return ctx.Err()
		}
		until = until.Add(-timerSlack)
	}
	_, err := l.read(ctx, until)
	return err
}

// awaitReply reads until the reply is complete or the time is up. It returns a verdict below Again if there is none.
func (x *exchange) awaitReply(ctx context.Context) ([]byte, Verdict, error) {
	l := x.Line
	before := l.in.at
	first := x.firstByteDeadline()
	last := first.Add(l.wireTime(x.ReplyLen) + l.lull())
	if l.port.network && !x.probing() {
		first = first.Add(l.wireTime(x.ReplyLen)) // a device server may hold a reply back until it is whole
	}
	flow, outcome := Flowing, Unsound
	for {
		begun := len(l.in.pending()) > 0
		deadline := first
		if begun {
			deadline = last
		}
		wake := deadline
		if flow == Flowing && (begun || outcome == Damaged) {
			wake = earlier(deadline, l.in.at.Add(l.lull()))
		}
		heard, err := l.read(ctx, wake)
		if !heard && err == nil {
			if time.Now().Before(wake) {
				continue
			}
			heard, err = l.poll(ctx) // the reply may have come in time while this process was held up
		}
		switch {
		case err != nil:
			return nil, outcome, err
		case heard && l.in.at.After(last.Add(l.lull())), !heard && wake.Equal(deadline):
			flow = Ended
		case heard:
			flow = Flowing
		default:
			flow = Paused
		}

		for frame := l.cut(x.Request, flow); frame != nil; frame = l.cut(x.Request, flow) {
			switch verdict, contested := x.consider(frame); {
			case contested:
				return nil, Unsound, nil
			case verdict >= Again:
				return frame, verdict, nil
			case verdict == Damaged:
				outcome = Damaged
			}
		}
		if outcome == Damaged && flow != Flowing {
			return nil, Damaged, nil
		}
		if flow == Ended {
			x.giveUp(l.in.at.Equal(before))
			return nil, Unsound, nil
		}
	}
}

// consider judges a frame that came after the request.
func (x *exchange) consider(frame []byte) (verdict Verdict, contested bool) {
	l := x.Line
	if l.isEcho(x.Request, frame) {
		x.cause = max(x.cause, EchoOnly)
		return Foreign, false
	}
	verdict = x.Framing.Judge(x.Frame, frame)
	if verdict < Damaged {
		x.cause = max(x.cause, l.overhear(x.Request, frame, verdict))
		return verdict, false
	}
	if verdict == Damaged {
		x.cause = max(x.cause, BadChecksum)
	}
	if l.debts.contest(x.Framing, frame, x.id) {
		l.traceReply(x.Framing, frame, "perhaps late, dropped: ")
		if verdict != Damaged {
			x.contested = slices.Clone(frame)
		}
		return Foreign, verdict != Damaged
	}
	l.traceReply(x.Framing, frame, "")
	return verdict, false
}

func (x *exchange) giveUp(silent bool) {
	l := x.Line
	x.Counts.Timeouts++
	if l.discard() {
		x.cause = max(x.cause, Noise)
		if x.Numbered && l.port.network {
			l.drop() // without checksums, the rest of a broken frame must not meet the next
		}
	} else if silent {
		l.noteSilence(x.Station, x.sent)
	}
	if l.settings.Trace != nil {
		l.trace(nil, "no reply within "+x.patience().String())
	}
}
