package line

import "context"

// Framing is what a line must know of a protocol. Implementations hold no state and can be compared with ==.
type Framing interface {
	// Cut finds the first whole frame, data[start:end], or returns an end of 0. The request is the last one sent.
	Cut(data, request []byte, flow Flow) (start, end int)
	// Judge says what a frame means to a request.
	Judge(request, frame []byte) Verdict
	// Alike reports whether the data that answer one request would pass for the answer to the other.
	Alike(a, b []byte) bool
	// Describe puts a frame into words, for a trace.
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
	Unsound  Verdict = iota // malformed or failing its check, and nobody's in particular
	Foreign                 // sound, but no reply to this request
	Stale                   // the station's reply to an earlier request, as its number shows
	Unasked                 // sent by another master
	Damaged                 // has the reply's head and length but fails its check
	Again                   // a refusal that sending the request again may cure
	Declined                // any other refusal
	Answer
)

// Request is one question to one station. A client may use the same Request for all its exchanges.
type Request struct {
	Framing  Framing
	Station  int
	Frame    []byte
	ReplyLen int // the most bytes that the reply may have

	// Gap asks for FrameGap before the frame.
	Gap bool
	// Numbered says that Prepare gives each attempt a number which its reply repeats, so that late replies need no care.
	Numbered bool
	// Selects says that an answer makes Station the line's Selected.
	Selects bool
	// Prepare, if set, runs before each attempt, counted from 0. It may change Frame and make exchanges of its own.
	Prepare func(ctx context.Context, attempt int) error
}
