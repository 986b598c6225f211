// This file holds the two waits of an exchange: for the line to be free before the request, and for the reply after it.

package line

import (
	"context"
	"slices"
	"time"
)

// frameTimeout is the silence after which a frame is assumed to have ended. USB adapters hold bytes back for 16 ms.
func (l *Line) frameTimeout() time.Duration { return 30*time.Millisecond + l.wireTime(4) }

// replyTimeout returns how long the current attempt waits for its reply to begin.
func (x *exchange) replyTimeout() time.Duration {
	switch {
	case x.probing():
		return x.Probe
	case x.isRetry && x.Hurry > 0 && x.FirstReply.IsZero() && x.cause <= EchoOnly:
		return x.Hurry
	}
	return x.Timeout
}

func (x *exchange) firstByteDeadline() time.Time {
	return x.sentAt.Add(x.replyTimeout() + x.Line.charTime)
}

// blockedBy reports whether the request must wait until a pending reply has come or expired.
func (x *exchange) blockedBy(p *pendingReply) bool {
	if x.ambiguous != nil && (p.station == x.Station || p.matches(x.Framing, x.ambiguous)) {
		return true
	}
	return p.exchangeID != x.id && p.framing == x.Framing && x.ReplyLen > 0 && x.Framing.Alike(p.request, x.Frame)
}

// awaitTurn returns when the request may be sent: no pending reply could be mistaken for its own, the pause is over,
// and all earlier input is discarded. It does not wait for ever on a line that never falls quiet.
func (x *exchange) awaitTurn(ctx context.Context) error {
	l := x.Line
	pause := max(l.pause, x.Pause)
	if x.Gap {
		pause = max(pause, FrameGap(l.charTime))
	}
	if x.Numbered && pause == 0 {
		l.discardInput()
		return nil
	}
	start := time.Now()
	maxQuietWait := pause + min(x.replyTimeout()/2, l.frameTimeout()+l.wireTime(maxFrameLen))
	for {
		now := time.Now()
		gotBytes, err := l.poll(ctx)
		if err != nil {
			return err
		}
		x.discardAllUnexpected(Flowing)
		quietAt := l.in.lastByteAt.Add(pause)
		if len(l.in.buffered()) > 0 {
			quietAt = l.in.lastByteAt.Add(max(pause, l.frameTimeout())) // a late reply may be under way
		}
		blockedUntil := l.pending.lastDeadline(x.blockedBy)
		limit := later(start, blockedUntil).Add(maxQuietWait)
		sendAt := later(later(blockedUntil, l.quietUntil), earlier(quietAt, limit))
		switch {
		case now.Before(sendAt):
			if err := l.waitUntil(ctx, sendAt); err != nil {
				return err
			}
		case !gotBytes:
			x.discardAllUnexpected(Paused)
			l.discardInput()
			l.pending.expire(now)
			x.ambiguous = nil
			return ctx.Err()
		case now.After(limit.Add(x.replyTimeout())):
			// Bytes come faster than they are read, so an old reply may lie behind them.
			return x.Fail(Noise, nil)
		}
	}
}

// discardAllUnexpected drops the frames that came before the request was sent.
func (x *exchange) discardAllUnexpected(flow Flow) {
	l := x.Line
	for frame := l.nextFrame(x.Request, flow); frame != nil; frame = l.nextFrame(x.Request, flow) {
		if !l.isEcho(x.Request, frame) {
			l.discardUnexpected(x.Request, frame, x.Framing.Judge(x.Frame, frame))
		}
	}
}

// waitUntil waits until the given time, or less if bytes come. The runtime's timers are up to a millisecond late, which
// would waste a few percent of a fast line, so the last part of the wait is a system call.
func (l *Line) waitUntil(ctx context.Context, until time.Time) error {
	const timerSlack = 1200 * time.Microsecond
	if l.port.sleep != nil && l.charTime > 0 {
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
	lastByteBefore := l.in.lastByteAt
	firstByteBy := x.firstByteDeadline()
	lastByteBy := firstByteBy.Add(l.wireTime(x.ReplyLen) + l.frameTimeout())
	if l.port.isNetwork && !x.probing() {
		firstByteBy = firstByteBy.Add(l.wireTime(x.ReplyLen)) // a device server may hold a reply back until it is whole
	}
	flow := Flowing
	outcome := Unsound
	for {
		midFrame := len(l.in.buffered()) > 0
		deadline := firstByteBy
		if midFrame {
			deadline = lastByteBy
		}
		wake := deadline
		if flow == Flowing && (midFrame || outcome == Damaged) {
			wake = earlier(deadline, l.in.lastByteAt.Add(l.frameTimeout()))
		}
		gotBytes, err := l.read(ctx, wake)
		if !gotBytes && err == nil {
			if time.Now().Before(wake) {
				continue
			}
			gotBytes, err = l.poll(ctx) // the reply may have come in time while this process was held up
		}
		switch {
		case err != nil:
			return nil, outcome, err
		case gotBytes && l.in.lastByteAt.After(lastByteBy.Add(l.frameTimeout())), !gotBytes && wake.Equal(deadline):
			flow = Ended
		case gotBytes:
			flow = Flowing
		default:
			flow = Paused
		}

		for frame := l.nextFrame(x.Request, flow); frame != nil; frame = l.nextFrame(x.Request, flow) {
			switch verdict, ambiguous := x.judgeFrame(frame); {
			case ambiguous:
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
			x.noteTimeout(l.in.lastByteAt.Equal(lastByteBefore))
			return nil, Unsound, nil
		}
	}
}

// judgeFrame judges a frame that came after the request. A valid frame is ambiguous if it could also be the late reply
// to another exchange.
func (x *exchange) judgeFrame(frame []byte) (verdict Verdict, ambiguous bool) {
	l := x.Line
	if l.isEcho(x.Request, frame) {
		x.cause = max(x.cause, EchoOnly)
		return Foreign, false
	}
	verdict = x.Framing.Judge(x.Frame, frame)
	if verdict < Damaged {
		x.cause = max(x.cause, l.discardUnexpected(x.Request, frame, verdict))
		return verdict, false
	}
	if verdict == Damaged {
		x.cause = max(x.cause, BadChecksum)
	}
	if l.pending.matchesOtherExchange(x.Framing, frame, x.id) {
		l.traceReply(x.Framing, frame, "perhaps late, dropped: ")
		if verdict != Damaged {
			x.ambiguous = slices.Clone(frame)
		}
		return Foreign, verdict != Damaged
	}
	l.traceReply(x.Framing, frame, "")
	return verdict, false
}

// noteTimeout records an attempt that timed out. silent says that no byte came during it.
func (x *exchange) noteTimeout(silent bool) {
	l := x.Line
	x.Counts.Timeouts++
	if l.discardInput() {
		x.cause = max(x.cause, Noise)
		if x.Numbered && l.port.isNetwork {
			l.closePort() // with no checksum, the rest of a broken frame could corrupt the next
		}
	} else if silent {
		l.noteSilence(x.Station, x.sentAt)
	}
	if l.settings.Trace != nil {
		l.trace(nil, "no reply within "+x.replyTimeout().String())
	}
}
