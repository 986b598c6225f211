// This file reads bytes from the port into a buffer, cuts them into frames, and drops echoes and unexpected frames.

package line

import (
	"bytes"
	"context"
	"errors"
	"os"
	"time"
)

// maxFrameLen is the length of the longest frame, which is Modbus ASCII's.
const maxFrameLen = 513

// input holds received bytes that are not yet part of a frame.
type input struct {
	buffer     [maxFrameLen + 255]byte
	start, end int
	lastByteAt time.Time
}

func (in *input) buffered() []byte { return in.buffer[in.start:in.end] }

// discardInput drops the buffered bytes, and reports whether there were any.
func (l *Line) discardInput() bool {
	stray := l.in.buffered()
	l.skipInput(len(stray))
	return len(stray) > 0
}

func (l *Line) skipInput(n int) {
	if n > 0 {
		l.trace(l.in.buffered()[:n], "stray bytes, or part of a frame")
		l.in.start += n
	}
}

// freeSpace returns the free part of the buffer. If it is full, bytes too old to begin a frame are dropped.
func (l *Line) freeSpace() []byte {
	in := &l.in
	if in.start == in.end || in.end == len(in.buffer) {
		l.skipInput(in.end - in.start - maxFrameLen)
		in.start, in.end = 0, copy(in.buffer[:], in.buffered())
	}
	return in.buffer[in.end:]
}

// nextFrame returns the next frame, which is valid until the next read, or nil.
func (l *Line) nextFrame(r *Request, flow Flow) []byte {
	data := l.in.buffered()
	if len(data) == 0 {
		return nil
	}
	start, end := r.Framing.Cut(data, r.Frame, flow)
	if end == 0 {
		return nil
	}
	l.skipInput(start)
	l.in.start += end - start
	return data[start:end]
}

// setDeadline sets the port's deadline. It checks the context afterwards, because cancelling also sets the deadline.
func (l *Line) setDeadline(ctx context.Context, deadline time.Time) error {
	if err := l.port.setDeadline(deadline); err != nil {
		return l.failPort(err)
	}
	return ctx.Err()
}

// read waits for bytes, and reports whether any came. It may give up before the deadline.
func (l *Line) read(ctx context.Context, deadline time.Time) (bool, error) {
	if err := l.setDeadline(ctx, deadline); err != nil {
		return false, err
	}
	n, err := l.port.Read(l.freeSpace())
	return l.noteRead(ctx, n, err)
}

// poll takes the bytes that have already come.
func (l *Line) poll(ctx context.Context) (bool, error) {
	n, err := l.port.poll(l.freeSpace())
	return l.noteRead(ctx, n, err)
}

// noteRead takes the result of a read into freeSpace, and reports whether any bytes came.
func (l *Line) noteRead(ctx context.Context, n int, err error) (bool, error) {
	switch {
	case n > 0:
		l.in.end += n
		l.in.lastByteAt = time.Now()
		l.silentStations = l.silentStations[:0]
		return true, nil
	case err == nil || errors.Is(err, os.ErrDeadlineExceeded):
		l.port.invalidateDeadline()
		return false, ctx.Err()
	}
	return false, l.failPort(err)
}

// isEcho reports whether a frame is one of our own, handed back by a two-wire adapter.
func (l *Line) isEcho(r *Request, frame []byte) bool {
	if bytes.Equal(frame, r.Frame) || l.pending.hasRequest(frame) {
		l.trace(frame, "echo of the request")
		return true
	}
	return false
}

// discardUnexpected drops a frame that is not the reply to the current request. It returns the cause to report if no
// reply follows.
func (l *Line) discardUnexpected(r *Request, frame []byte, v Verdict) Cause {
	switch station, late := l.pending.matchLateReply(r.Framing, frame, l.in.lastByteAt); {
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
		l.otherMasterAt = l.in.lastByteAt
		l.traceReply(r.Framing, frame, "sent unasked, dropped: ")
		return OtherMaster
	}
	l.traceReply(r.Framing, frame, "not for this request, dropped: ")
	return WrongReply
}
