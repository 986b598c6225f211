package shimaden

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"looplog/protocol/internal/frametest"
	"looplog/protocol/line"
)

func frameOf(f framing, text string) []byte {
	frame := []byte(f.delimiters()[:1] + text + f.delimiters()[1:])
	if f.BCC != None {
		frame = line.AppendHex(frame, f.checksum(frame), 2)
	}
	return append(frame, '\r')
}

func TestManualsFrames(t *testing.T) {
	for _, e := range frametest.Examples(t, "shimaden") {
		var f framing
		switch {
		case strings.Contains(e.Meaning, "bcc=add-twos"):
			f.BCC = AddTwos
		case strings.Contains(e.Meaning, "bcc=xor"):
			f.BCC = XOR
		}
		text, valid := f.unframe(e.Frame)
		if !valid {
			t.Fatalf("%s: %q is not a valid frame", e.Meaning, e.Frame)
		}
		if e.Request && text[3] == 'R' {
			if got := f.appendRead(nil, 1, uint16(line.ParseHex(text[4:8])), wordCountOf(e.Frame)); !bytes.Equal(got, e.Frame) {
				t.Errorf("%s: built %q, want %q", e.Meaning, got, e.Frame)
			}
		}
		if e.Request {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			got, err := NewClient(frametest.Script(t, e.Frame).Conn, Style(f), 1).Read(t.Context(), 0x0400, 5)
			refusal, refused := errors.AsType[*line.Refusal](err)
			var ok bool
			switch {
			case text[3] == 'W':
				ok = err != nil && !refused
			case len(text) == refusalTextLen:
				ok = refused && refusal.Code == 7
			default:
				ok = slices.Equal(got, []uint16{30, 120, 30, 0, 3})
			}
			if !ok {
				t.Errorf("%s: got %v, %v", e.Meaning, got, err)
			}
		})
	}
}

func TestEveryStyle(t *testing.T) {
	for style, want := range map[Style]string{
		{STX, Add}: "\x02011R01000\x03DA\r", {STX, AddTwos}: "\x02011R01000\x0326\r", {STX, XOR}: "\x02011R01000\x0350\r",
		{STX, None}: "\x02011R01000\x03\r",
		{At, Add}:   "@011R01000:4F\r", {At, AddTwos}: "@011R01000:B1\r", {At, XOR}: "@011R01000:69\r", {At, None}: "@011R01000:\r",
	} {
		synctest.Test(t, func(t *testing.T) {
			reply := frameOf(framing(style), "011R00,FFFF")
			peer := frametest.Script(t, append([]byte(want), reply...))
			got, err := NewClient(peer.Conn, style, 1).Read(t.Context(), 0x0100, 1)
			if sent := string(peer.Sent()[0]); sent != want || !slices.Equal(got, []uint16{0xFFFF}) {
				t.Errorf("sent %q, want %q; got %v, %v", sent, want, got, err)
			}
			if got := Bytes(style, 1); got != len(want)+len(reply) {
				t.Errorf("%q: Bytes is %d", want, got)
			}
			if style.BCC != None {
				frametest.CheckEveryFlip(t, framing(style), []byte(want), reply, nil)
			}
		})
	}
}

func TestAddressIsHexadecimal(t *testing.T) {
	if got := (framing{BCC: None}).appendRead(nil, 100, 0x010B, 10); string(got) != "\x02641R010B9\x03\r" {
		t.Errorf("got %q", got)
	}
}

func TestLineErrorCodeIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lineError := frameOf(framing{}, "011R01")
		peer := frametest.Script(t, lineError, frameOf(framing{}, "011R00,0007"), lineError, lineError)
		peer.Conn.Retries = 1
		client := NewClient(peer.Conn, Style{}, 1)
		if got, err := client.Read(t.Context(), 0x0100, 1); err != nil || got[0] != 7 {
			t.Errorf("got %v, %v; want 7", got, err)
		}
		_, err := client.Read(t.Context(), 0x0100, 1)
		if refusal, ok := errors.AsType[*line.Refusal](err); !ok || refusal.Code != 1 {
			t.Errorf("got %v, want code 01 once the retries are spent", err)
		}
	})
}

func FuzzFrame(f *testing.F) {
	for _, e := range frametest.Examples(f, "shimaden") {
		f.Add(e.Frame, uint8(0), uint8(4))
	}
	f.Add([]byte("@011R00,0001:\r"), uint8(7), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, style, countLessOne uint8) {
		framing := framing{Control(style & 1), BCC(style >> 1 & 3)}
		count := int(countLessOne)%MaxWords + 1
		for _, frame := range frametest.Parse(t, framing, framing.appendRead(nil, 1, 0x0100, count), data) {
			text, _ := framing.unframe(frame)
			_, words, _ := parseReply(nil, text)
			want := []byte("011R00,")
			for _, w := range words {
				want = line.AppendHex(want, int(w), 4)
			}
			if len(words) != count || !bytes.Equal(frame, frameOf(framing, string(want))) {
				t.Errorf("took %q for %d words", frame, count)
			}
		}
	})
}
