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
	select1, selected1 = "\x0501\r\n", "\x0601\r\n"
	askBuild, build    = "\x02 1, 6,\x0320\r\n", " 6,1,1,1,0,0,1,0,0,0,"
)

var queries = []Query{Live, InForce, Build, Locks, Status1, Status2, Setting(30, 1)}

func sealed(text string) []byte {
	return fmt.Appendf(nil, "\x02%s\x03%02X\r\n", text, check([]byte(text+"\x03")))
}

func wantSent(t *testing.T, peer *frametest.Peer, want ...string) {
	t.Helper()
	if got := peer.Sent(); !slices.EqualFunc(got, want, func(a []byte, b string) bool { return string(a) == b }) {
		t.Errorf("sent %q, want %q", got, want)
	}
}

func TestManualsFrames(t *testing.T) {
	examples := frametest.Examples(t, "chino-private")
	printed := func(frame []byte) bool {
		return slices.ContainsFunc(examples, func(e frametest.Example) bool { return bytes.Equal(e.Frame, frame) })
	}
	for _, q := range queries {
		if frame := appendRead(nil, q); !printed(frame) || queryOf(frame[1:]) != q {
			t.Errorf("%v: %q is not the manual's", q, frame)
		}
	}
	for _, frame := range [][]byte{NewClient(nil, 1).selection.Frame, NewClient(nil, 99).selection.Frame, []byte(releaseFrame)} {
		if !printed(frame) {
			t.Errorf("%q is not the manual's", frame)
		}
	}
	var answered []Query
	for _, e := range examples {
		if _, sound := open(e.Frame); e.Frame[0] == stx && !sound {
			t.Errorf("%s: %q is not sound", e.Meaning, e.Frame)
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
		peer := frametest.Script(t, nil, sealed(build))
		peer.Conn.Retries = 1
		client := NewClient(peer.Conn, 0)
		if err := client.Select(t.Context()); err != nil {
			t.Error(err)
		}
		if got, err := client.Read(t.Context(), Build); string(got) != build {
			t.Errorf("got %q, %v", got, err)
		}
		wantSent(t, peer, askBuild, askBuild)
	})
}

func TestSelectsOnlyWhenInDoubt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte(selected1), sealed(build), sealed(build), nil, []byte(selected1), sealed(build))
		client := NewClient(peer.Conn, 1)
		for i := range 3 {
			if i == 2 && NewClient(peer.Conn, 2).Select(t.Context()) == nil {
				t.Error("the absent unit was selected")
			}
			if _, err := client.Read(t.Context(), Build); err != nil {
				t.Error(err)
			}
		}
		wantSent(t, peer, select1, askBuild, askBuild, "\x0502\r\n", select1, askBuild)
	})
}

func TestNoTextAfterAnotherUnitsACK(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte("\x0602\r\n"), sealed(build))
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); err == nil {
			t.Errorf("got %q", got)
		}
		wantSent(t, peer, select1)
	})
}

func TestTextBeforeTheACKIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, append(sealed(" 6,2,0,1,0,0,1,0,0,0,"), selected1...), sealed(build))
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); string(got) != build {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestReleasesAndSelectsAgainAfterATimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte(selected1), nil, nil, []byte(selected1), sealed(build))
		peer.Conn.Retries = 1
		if got, err := NewClient(peer.Conn, 1).Read(t.Context(), Build); string(got) != build {
			t.Errorf("got %q, %v", got, err)
		}
		wantSent(t, peer, select1, askBuild, releaseFrame, select1, askBuild)
	})
}

func TestOnlyLineFaultNAKsAreRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, []byte("\x15 4\r\n"), []byte("\x1512\r\n"), sealed(build))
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
	f.Add([]byte(build), uint8(2))
	f.Fuzz(func(t *testing.T, data []byte, which uint8) {
		q := queries[int(which)%len(queries)]
		data = slices.Concat(data, sealed(string(data))) // as a text too, since few mutations get past the checksum
		for _, frame := range frametest.Parse(t, framing{}, appendRead(nil, q), data) {
			text, _ := open(frame)
			if !bytes.Equal(frame, sealed(string(text))) || number(text) != q.tag() || q.kind != settingKind && len(frame) != q.replyLen() {
				t.Errorf("took %q for %v", frame, q)
			}
		}
		for _, frame := range frametest.Parse(t, framing{}, []byte(select1), data) {
			if string(frame) != selected1 && string(frame) != "\x06 1\r\n" {
				t.Errorf("took %q for unit 1's ACK", frame)
			}
		}
	})
}
