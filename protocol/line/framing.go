// This file holds what a protocol gives the line: a Framing that finds and judges frames, and a Request to send.

package line

import "context"

// Framing is what a line must know of a protocol. Implementations hold no state and can be compared with ==.
type Framing interface {
	// Cut finds the first whole frame, data[start:end], or returns an end of 0. The request is the last one sent.
	Cut(data, request []byte, flow Flow) (start, end int)
	// Judge says what a frame means to a request.
	Judge(request, frame []byte) Verdict
	// Alike reports whether the answer to one request could be mistaken for the answer to the other.
	Alike(a, b []byte) bool
	// Describe returns a frame's meaning, for a trace.
	Describe(frame []byte, isRequest bool) string
}

// Flow tells a Framing without delimiters whether the rest of what looks like a frame is still to be expected.
type Flow int

// The states of flow.
const (
	Flowing Flow = iota // bytes have just come
	Paused              // none has come for a while
	Ended               // the time is up
)

// Verdict is what a frame means to a request.
type Verdict int

// The verdicts. From Damaged on, the frame is a reply to the request or to one like it.
const (
	Unsound  Verdict = iota // malformed or with a bad checksum, and not recognisable as the reply
	Foreign                 // valid, but not the reply to this request
	Stale                   // the station's reply to an earlier request, as its number shows
	Unasked                 // sent by another master
	Damaged                 // has the reply's header and length, but a bad checksum
	Again                   // a refusal that a retry may cure
	Declined                // any other refusal
	Answer
)

// Request is one request to one station. A client may use the same Request for all its exchanges.
type Request struct {
	Framing  Framing
	Station  int
	Frame    []byte
	ReplyLen int // the most bytes that the reply may have

	// Gap asks for FrameGap before the frame.
	Gap bool
	// Numbered says that Prepare gives each attempt a number that its reply repeats, so late replies need no tracking.
	Numbered bool
	// Selects says that an answer makes Station the line's Selected.
	Selects bool
	// Prepare, if set, runs before each attempt, counted from 0. It may change Frame and make exchanges of its own.
	Prepare func(ctx context.Context, attempt int) error
}
