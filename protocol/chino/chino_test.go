package chino

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"

	"looplog/protocol/internal/frametest"
	"looplog/protocol/line"
)

const (
	select1, ack1            = "\x0501\r\n", "\x0601\r\n"
	buildRequest, buildReply = "\x02 1, 6,\x0320\r\n", " 6,1,1,1,0,0,1,0,0,0,"
)

var queries = []Query{Live, InForce, Build, Locks, Status1, Status2, Setting(30, 1)}

func frameOf(text string) []byte {
	return fmt.Appendf(nil, "\x02%s\x03%02X\r\n", text, checksum([]byte(text+"\x03")))
}

func wantSent(t *testing.T, peer *frametest.Peer, want ...string) {
	t.Helper()
	if got := peer.Sent(); !slices.EqualFunc(got, want, func(a []byte, b string) bool { return string(a) == b }) {
		t.Errorf("sent %q, want %q", got, want)
	}
}

func TestManualsFrames(t *testing.T) {
	examples := frametest.Examples(t, "chino-private")
	inManual := func(frame []byte) bool {
		return slices.ContainsFunc(examples, func(e frametest.Example) bool { return bytes.Equal(e.Frame, frame) })
	}
	for _, q := range queries {
		if frame := appendRead(nil, q); !inManual(frame) || queryOf(frame[1:]) != q {
			t.Errorf("%v: %q is not the manual's", q, frame)
		}
	}
	for _, frame := range [][]byte{NewClient(nil, 1).selection.Frame, NewClient(nil, 99).selection.Frame, []byte(releaseFrame)} {
		if !inManual(frame) {
			t.Errorf("%q is not the manual's", frame)
		}
	}
	var answered []Query
	for _, e := range examples {
		if _, valid := unframe(e.Frame); e.Frame[0] == stx && !valid {
			t.Errorf("%s: %q is not a valid frame", e.Meaning, e.Frame)
		}
		for _, q := range queries {
			if request := appendRead(nil, q); (framing{}).Judge(request, e.Frame) == line.Answer {
				answered = append(answered, q)
				frametest.CheckEveryFlip(t, framing{}, request, e.Frame, nil)
			}
		}
	}
	if want := []Query{Live, Status1, Status2}; !slices.Equal(answered, want) {
		t.Errorf("the examples answer %v, want %v", answered, want)
	}
	if got := Live.Bytes() + Status1.Bytes() + Status2.Bytes() + SelectBytes; got != 182 {
		t.Errorf("a scan is %d bytes, want 182", got)
	}
}

func TestRS232HasNoSelection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, nil, frameOf(buildReply))
		peer.Conn.Retries = 1
		client := NewClient(peer.Conn, 0)
		if err := client.Select(t.Context()); err != nil {
			t.Error(err)
		}
		if got, err := client.Read(t.Context(), Build); string(got) != buildReply {
			t.Errorf("got %q, %v", got, err)
		}
		wantSent(t, peer, buildRequest, buildRequest)
	})
}

func TestSelectsOnlyWhenInDoubt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte(ack1), frameOf(buildReply), frameOf(buildReply), nil, []byte(ack1), frameOf(buildReply))
		client := NewClient(peer.Conn, 1)
		for i := range 3 {
			if i == 2 && NewClient(peer.Conn, 2).Select(t.Context()) == nil {
				t.Error("the absent unit was selected")
			}
			if _, err := client.Read(t.Context(), Build); err != nil {
				t.Error(err)
			}
		}
		wantSent(t, peer, select1, buildRequest, buildRequest, "\x0502\r\n", select1, buildRequest)
	})
}

func TestNoTextAfterAnotherUnitsACK(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte("\x0602\r\n"), frameOf(buildReply))
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); err == nil {
			t.Errorf("got %q", got)
		}
		wantSent(t, peer, select1)
	})
}

func TestTextBeforeTheACKIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, append(frameOf(" 6,2,0,1,0,0,1,0,0,0,"), ack1...), frameOf(buildReply))
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); string(got) != buildReply {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestReleasesAndSelectsAgainAfterATimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte(ack1), nil, nil, []byte(ack1), frameOf(buildReply))
		peer.Conn.Retries = 1
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); string(got) != buildReply {
			t.Errorf("got %q, %v", got, err)
		}
		wantSent(t, peer, select1, buildRequest, releaseFrame, select1, buildRequest)
	})
}

func TestOnlyLineErrorNAKsAreRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte("\x15 4\r\n"), []byte("\x1512\r\n"), frameOf(buildReply))
		peer.Conn.Retries = 2
		_, err := NewClient(peer.Conn, 0).Read(t.Context(), Build)
		if refusal, ok := errors.AsType[*line.Refusal](err); !ok || refusal.Code != 12 {
			t.Errorf("got %v, want NAK 12", err)
		}
	})
}

func FuzzFrame(f *testing.F) {
	for _, e := range frametest.Examples(f, "chino-private") {
		f.Add(e.Frame, uint8(0))
	}
	f.Add([]byte(buildReply), uint8(2))
	f.Fuzz(func(t *testing.T, data []byte, which uint8) {
		q := queries[int(which)%len(queries)]
		data = slices.Concat(data, frameOf(string(data))) // as a text too, since few mutations get past the checksum
		for _, frame := range frametest.Parse(t, framing{}, appendRead(nil, q), data) {
			text, _ := unframe(frame)
			if !bytes.Equal(frame, frameOf(string(text))) || parseField(text) != q.replyTag() ||
				q.kind != settingKind && len(frame) != q.replyLen() {
				t.Errorf("took %q for %v", frame, q)
			}
		}
		for _, frame := range frametest.Parse(t, framing{}, []byte(select1), data) {
			if string(frame) != ack1 && string(frame) != "\x06 1\r\n" {
				t.Errorf("took %q for unit 1's ACK", frame)
			}
		}
	})
}
