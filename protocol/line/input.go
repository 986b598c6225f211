package line

import (
	"bytes"
	"context"
	"errors"
	"os"
	"time"
)

// longestFrame is that of Modbus ASCII.
const longestFrame = 513

// input holds received bytes that are not yet part of a frame.
type input struct {
	buffer     [longestFrame + 255]byte
	start, end int
	at         time.Time // when the last byte came
}

func (in *input) pending() []byte { return in.buffer[in.start:in.end] }

// discard drops the pending bytes, and reports whether there were any.
func (l *Line) discard() bool {
	stray := l.in.pending()
	l.skip(len(stray))
	return len(stray) > 0
}

func (l *Line) skip(n int) {
	if n > 0 {
		l.trace(l.in.pending()[:n], "stray bytes, or part of a frame")
		l.in.start += n
	}
}

// room returns the free part of the buffer, at the cost of bytes too old to begin a frame.
func (l *Line) room() []byte {
	in := &l.in
	if in.start == in.end || in.end == len(in.buffer) {
		l.skip(in.end - in.start - longestFrame)
		in.start, in.end = 0, copy(in.buffer[:], in.pending())
	}
	return in.buffer[in.end:]
}

// cut returns the next frame, which is valid until the next read, or nil.
func (l *Line) cut(r *Request, flow Flow) []byte {
	data := l.in.pending()
	if len(data) == 0 {
		return nil
	}
	start, end := r.Framing.Cut(data, r.Frame, flow)
	if end == 0 {
		return nil
	}
	l.skip(start)
	l.in.start += end - start
	return data[start:end]
}

// arm sets the port's deadline. The context is looked at afterwards, because its end also acts through the deadline.
func (l *Line) arm(ctx context.Context, deadline time.Time) error {
	if err := l.port.setDeadline(deadline); err != nil {
		return l.lose(err)
	}
	return ctx.Err()
}

// read waits for bytes, and reports whether any came. It may give up before the deadline.
func (l *Line) read(ctx context.Context, deadline time.Time) (bool, error) {
	if err := l.arm(ctx, deadline); err != nil {
		return false, err
	}
	n, err := l.port.Read(l.room())
	return l.received(ctx, n, err)
}

// poll takes the bytes that have already come.
func (l *Line) poll(ctx context.Context) (bool, error) {
	n, err := l.port.poll(l.room())
	return l.received(ctx, n, err)
}

func (l *Line) received(ctx context.Context, n int, err error) (bool, error) {
	switch {
	case n > 0:
		l.in.end += n
		l.in.at, l.unheard = time.Now(), l.unheard[:0]
		return true, nil
	case err == nil || errors.Is(err, os.ErrDeadlineExceeded):
		l.port.forgetDeadline()
		return false, ctx.Err()
	}
	return false, l.lose(err)
}

// isEcho reports whether a frame is one of our own, handed back by a two-wire adapter.
func (l *Line) isEcho(r *Request, frame []byte) bool {
	if bytes.Equal(frame, r.Frame) || l.debts.echoed(frame) {
		l.trace(frame, "echo of the request")
		return true
	}
	return false
}

// overhear deals with a frame that is no reply to the request in hand, and returns what it suggests if none follows.
func (l *Line) overhear(r *Request, frame []byte, v Verdict) Cause {
	switch station, late := l.debts.pay(r.Framing, frame, l.in.at); {
	case late || v == Stale:
		l.traceReply(r.Framing, frame, "late, dropped: ")
		if late && station != r.Station {
			return Silence
		}
		return TooLate
	case v == Unsound || v == Damaged:
		l.traceReply(r.Framing, frame, "dropped: ")
		return Noise
	case v == Unasked:
		l.unasked = l.in.at
		l.traceReply(r.Framing, frame, "sent unasked, dropped: ")
		return OtherMaster
	}
	l.traceReply(r.Framing, frame, "not for this request, dropped: ")
	return WrongReply
}
