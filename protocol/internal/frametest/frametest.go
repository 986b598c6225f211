// Package frametest holds what the tests of the protocols share: the manuals' frames, a scripted far end, and the
// rules that every line.Framing must keep.
package frametest

import (
	"bytes"
	"context"
	"encoding/hex"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/protocol/line"
)

// Example is a frame from a manual.
type Example struct {
	Request bool
	Frame   []byte
	Meaning string
}

// Examples returns a protocol's frames from testdata/frames, for a test in a package just below protocol.
func Examples(t testing.TB, protocol string) (examples []Example) {
	t.Helper()
	files, _ := filepath.Glob("../../testdata/frames/*.tsv") // the pattern is valid
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for row := range strings.Lines(string(text)) {
			if f := strings.Split(strings.TrimSpace(row), "\t"); f[0] == protocol {
				examples = append(examples, Example{f[1] == "request", Hex(t, f[2]), f[4]})
			}
		}
	}
	if len(examples) == 0 {
		t.Fatalf("no example frames of %s", protocol)
	}
	return examples
}

// Hex decodes hexadecimal, which may hold spaces.
func Hex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Peer is a far end in memory. Use it inside a testing/synctest bubble, where its silences cost no time.
type Peer struct {
	Conn *line.Conn // with a timeout of a second and no retries

	mu   sync.Mutex
	sent [][]byte
}

// NewPeer returns a peer that answers each request with the pieces that answer returns, a millisecond apart.
func NewPeer(t testing.TB, answer func(request []byte) [][]byte) *Peer {
	p := &Peer{}
	var running sync.WaitGroup
	l := line.New(line.Settings{Dial: func(context.Context) (net.Conn, error) {
		near, far := net.Pipe()
		running.Go(func() { p.serve(far, answer) })
		return near, nil
	}})
	t.Cleanup(func() {
		l.Close()
		running.Wait()
	})
	p.Conn = &line.Conn{Line: l, Timeout: time.Second}
	return p
}

// Script returns a peer that gives the replies in turn, and then none.
func Script(t testing.TB, replies ...[]byte) *Peer {
	return NewPeer(t, func([]byte) (pieces [][]byte) {
		if len(replies) > 0 {
			pieces, replies = replies[:1], replies[1:]
		}
		return pieces
	})
}

func (p *Peer) serve(conn net.Conn, answer func([]byte) [][]byte) {
	buffer := make([]byte, 512)
	for {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}
		request := slices.Clone(buffer[:n])
		p.mu.Lock()
		p.sent = append(p.sent, request)
		p.mu.Unlock()
		for _, piece := range answer(request) {
			time.Sleep(time.Millisecond)
			if len(piece) == 0 {
				continue
			}
			if _, err := conn.Write(piece); err != nil {
				return
			}
		}
	}
}

// Sent returns the requests so far.
func (p *Peer) Sent() [][]byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.sent)
}

// Parse puts any bytes through a framing as a line would, checks its contract, and returns the frames that it took
// for an answer.
func Parse(t testing.TB, f line.Framing, request, data []byte) (answers [][]byte) {
	t.Helper()
	if !f.Alike(request, request) {
		t.Errorf("request %q is unlike itself", request)
	}
	for _, flow := range []line.Flow{line.Flowing, line.Paused, line.Ended} {
		for {
			start, end := f.Cut(data, request, flow)
			if end == 0 {
				break
			}
			if start < 0 || start >= end || end > len(data) {
				t.Fatalf("cut %d:%d from %d bytes", start, end, len(data))
			}
			frame := data[start:end:end]
			if f.Describe(frame, false) == "" {
				t.Errorf("no words for %q", frame)
			}
			if f.Judge(request, frame) == line.Answer && !bytes.Equal(frame, request) {
				answers = append(answers, frame)
			}
			data = data[end:]
		}
	}
	return answers
}

// CheckEveryFlip fails the test if a reply is still taken for an answer with any one bit flipped, any one byte left out
// or its end cut off. If same is not nil, it excuses a changed frame that has the same meaning.
func CheckEveryFlip(t testing.TB, f line.Framing, request, reply []byte, same func(a, b []byte) bool) {
	t.Helper()
	if len(Parse(t, f, request, reply)) != 1 {
		t.Fatalf("%q is not taken for the answer to %q", reply, request)
	}
	for i := range reply {
		broken := [][]byte{reply[:i], slices.Delete(slices.Clone(reply), i, i+1)}
		for bit := range 8 {
			flipped := slices.Clone(reply)
			flipped[i] ^= 1 << bit
			broken = append(broken, flipped)
		}
		for _, data := range broken {
			if len(Parse(t, f, request, data)) > 0 && (same == nil || !same(data, reply)) {
				t.Errorf("%q passes for %q", data, reply)
			}
		}
	}
}
