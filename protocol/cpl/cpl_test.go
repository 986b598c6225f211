package cpl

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

func sealed(letter byte, text string) []byte { return seal(nil, 1, letter, []byte(text)) }

func TestManualsRequests(t *testing.T) {
	reads := 0
	for _, e := range frametest.Examples(t, "cpl") {
		text, sound := open(e.Frame)
		if !sound {
			t.Fatalf("%s: %q is not sound", e.Meaning, e.Frame)
		}
		synctest.Test(t, func(t *testing.T) {
			peer := frametest.Script(t)
			client := NewClient(peer.Conn, line.ParseHex(e.Frame[1:3]))
			var start uint16
			var count int
			var err error
			if n, _ := fmt.Sscanf(string(text), "RS,%dW,%d", &start, &count); n == 2 {
				_, err = client.ReadDecimal(t.Context(), start, count)
			} else if n, _ := fmt.Sscanf(string(text), "RD%4X%4X", &start, &count); n == 2 && count > 0 {
				_, err = client.ReadHex(t.Context(), start, count)
			} else {
				return
			}
			reads++
			if sent := peer.Sent(); len(sent) != 1 || !bytes.Equal(sent[0], e.Frame) {
				t.Errorf("%s: sent %q (%v), want %q", e.Meaning, sent, err, e.Frame)
			}
		})
	}
	if reads != 7 {
		t.Errorf("%d reads among the examples, want 7", reads)
	}
}

func TestManualsReplies(t *testing.T) {
	values := map[string][]uint16{"00,257": {257}, "00,10,-20,0,40": {10, 0xFFEC, 0, 40}, "00,0,42": {0, 42}, "00,123,870": {123, 870}}
	for _, e := range frametest.Examples(t, "cpl") {
		if e.Request {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			text, _ := open(e.Frame)
			want, code := values[string(text)], string(text[:2])
			count := max(1, bytes.Count(text, []byte(",")))
			got, err := NewClient(frametest.Script(t, e.Frame).Conn, 1).ReadDecimal(t.Context(), 1001, count)
			refusal, refused := errors.AsType[*line.Refusal](err)
			if !slices.Equal(got, want) || refused != (code != "00" && code != "RS") || refused && fmt.Sprint(refusal.Code) != code {
				t.Errorf("%s: got %v, %v; want %v", e.Meaning, got, err, want)
			}
		})
	}
}

func TestHexReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, sealed('X', "0004D2FFEC"), sealed('x', "0004D2FFEC"))
		client, want := NewClient(peer.Conn, 1), []uint16{1234, 0xFFEC}
		if got, err := client.ReadHex(t.Context(), 1004, 2); !slices.Equal(got, want) {
			t.Errorf("RD: got %v, %v", got, err)
		}
		if got, err := client.ReadList(t.Context(), []uint16{1004, 1032}); !slices.Equal(got, want) {
			t.Errorf("RU: got %v, %v", got, err)
		}
		if sent := peer.Sent(); !slices.EqualFunc(sent, [][]byte{sealed('X', "RD03EC0002"), sealed('x', "RU0003EC0408")}, bytes.Equal) {
			t.Errorf("sent %q", sent)
		}
	})
	if got, want := [3]int{HexBytes(15), ListBytes(28), DecimalBytes(501, 16)}, [3]int{21 + 73, 127 + 125, 21 + 77}; got != want {
		t.Errorf("bytes: got %v, want %v", got, want)
	}
}

func TestLetterSwapsAtEveryTransmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, nil, append(sealed('X', "00,666"), sealed('x', "00,1")...), sealed('X', "00,2"))
		peer.Conn.Retries = 1
		client := NewClient(peer.Conn, 1)
		for want := range uint16(2) {
			if got, err := client.ReadDecimal(t.Context(), 501, 1); err != nil || got[0] != want+1 {
				t.Errorf("got %v, %v; want %d", got, err, want+1)
			}
		}
		var letters []byte
		for _, frame := range peer.Sent() {
			letters = append(letters, frame[head-1])
		}
		if string(letters) != "XxX" {
			t.Errorf("letters %s", letters)
		}
	})
}

func TestDecimalReplies(t *testing.T) {
	request := sealed('X', "RS,501W,2")
	for text, want := range map[string]bool{
		"00,-32768,65535": true, "00,1,65536": false, "00,-32769,1": false, "00,1": false, "00,1,2,3": false,
		"00,1,": false, "00,1,2.5": false, "00,1,\x002": false, "0000010002": false, "00": false,
	} {
		if got := (framing{}).Judge(request, sealed('X', text)) == line.Answer; got != want {
			t.Errorf("%q: answer is %v", text, got)
		}
	}
	if (framing{}).Judge(request, []byte("\x020100X00,1,2\x03\r\n")) == line.Answer {
		t.Error("a reply with no checksum is taken")
	}
	frametest.CheckEveryFlip(t, framing{}, request, sealed('X', "00,2503,-20"), nil)
	frametest.CheckEveryFlip(t, framing{}, sealed('x', "RD03EC0002"), sealed('x', "0004D2FFEC"), nil)
}

func FuzzFrame(f *testing.F) {
	for _, e := range frametest.Examples(f, "cpl") {
		f.Add(e.Frame, true, uint8(1))
	}
	f.Add(sealed('X', "0004D2FFEC"), false, uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, decimal bool, less uint8) {
		count := int(less)%MaxDecimal + 1
		request := sealed('X', fmt.Sprintf("RD03E9%04X", count))
		if decimal {
			request = sealed('X', fmt.Sprintf("RS,1001W,%d", count))
		}
		// As a text too, since few mutations get past the checksum.
		for _, frame := range frametest.Parse(t, framing{}, request, slices.Concat(data, sealed('X', string(data)))) {
			text, _ := open(frame)
			if code, words, ok := parseReply(nil, text); !ok || code != 0 || len(words) != count || !bytes.Equal(frame, sealed('X', string(text))) {
				t.Errorf("took %q for the answer to %q", frame, request)
			}
		}
	})
}
