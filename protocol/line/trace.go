// This file reports what is sent and received to Settings.Trace, and formats it.

package line

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Event is one frame, some stray bytes or a timeout.
type Event struct {
	Time    time.Time
	Sent    bool
	Bytes   []byte // none for a timeout
	Meaning string
}

// String returns the direction, the bytes and their meaning. Text frames are shown as text, others in hexadecimal.
func (e Event) String() string {
	switch {
	case e.Sent:
		return "> " + formatBytes(e.Bytes) + "  " + e.Meaning
	case len(e.Bytes) > 0:
		return "< " + formatBytes(e.Bytes) + "  " + e.Meaning
	}
	return "! " + e.Meaning
}

var controlNames = [' ']string{2: "STX", 3: "ETX", 4: "EOT", 5: "ENQ", 6: "ACK", '\n': "LF", '\r': "CR", 0x15: "NAK"}

func formatBytes(data []byte) string {
	var text strings.Builder
	for _, b := range data {
		switch {
		case b < ' ' && controlNames[b] != "":
			text.WriteString("<" + controlNames[b] + ">")
		case b >= ' ' && b <= '~':
			text.WriteByte(b)
		default:
			return fmt.Sprintf("% X", data)
		}
	}
	if shown := text.String(); strings.HasSuffix(shown, "<CR>") || strings.HasSuffix(shown, "<CR><LF>") {
		return shown
	}
	return fmt.Sprintf("% X", data)
}

func (l *Line) trace(data []byte, meaning string) {
	if l.settings.Trace != nil {
		l.settings.Trace(Event{Time: time.Now(), Bytes: slices.Clone(data), Meaning: meaning})
	}
}

func (l *Line) traceRequest(r *Request) {
	if l.settings.Trace != nil {
		l.settings.Trace(Event{Time: time.Now(), Sent: true, Bytes: slices.Clone(r.Frame), Meaning: r.Framing.Describe(r.Frame, true)})
	}
}

func (l *Line) traceReply(f Framing, frame []byte, prefix string) {
	if l.settings.Trace != nil {
		l.trace(frame, prefix+f.Describe(frame, false))
	}
}

// DescribeWords lists words as signed numbers, for a Framing's Describe.
func DescribeWords(words []uint16) string {
	signed := make([]int16, len(words))
	for i, w := range words {
		signed[i] = int16(w)
	}
	return fmt.Sprintf("words %d", signed)
}
