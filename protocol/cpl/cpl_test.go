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

func frameOf(letter byte, text string) []byte { return appendFrame(nil, 1, letter, []byte(text)) }

func TestManualsRequests(t *testing.T) {
	reads := 0
	for _, e := range frametest.Examples(t, "cpl") {
		text, valid := unframe(e.Frame)
		if !valid {
			t.Fatalf("%s: %q is not a valid frame", e.Meaning, e.Frame)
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
	values := map[string][]uint16{
		"00,257": {257}, "00,10,-20,0,40": {10, 0xFFEC, 0, 40}, "00,0,42": {0, 42}, "00,123,870": {123, 870},
	}
	for _, e := range frametest.Examples(t, "cpl") {
		if e.Request {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			text, _ := unframe(e.Frame)
			want := values[string(text)]
			code := string(text[:2])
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
		peer := frametest.Script(t, frameOf('X', "0004D2FFEC"), frameOf('x', "0004D2FFEC"))
		client := NewClient(peer.Conn, 1)
		want := []uint16{1234, 0xFFEC}
		if got, err := client.ReadHex(t.Context(), 1004, 2); !slices.Equal(got, want) {
			t.Errorf("RD: got %v, %v", got, err)
		}
		if got, err := client.ReadList(t.Context(), []uint16{1004, 1032}); !slices.Equal(got, want) {
			t.Errorf("RU: got %v, %v", got, err)
		}
		wantSent := [][]byte{frameOf('X', "RD03EC0002"), frameOf('x', "RU0003EC0408")}
		if sent := peer.Sent(); !slices.EqualFunc(sent, wantSent, bytes.Equal) {
			t.Errorf("sent %q", sent)
		}
	})
	if got, want := [3]int{HexBytes(15), ListBytes(28), DecimalBytes(501, 16)}, [3]int{21 + 73, 127 + 125, 21 + 77}; got != want {
		t.Errorf("bytes: got %v, want %v", got, want)
	}
}

func TestLetterSwapsAtEveryTransmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, nil, append(frameOf('X', "00,666"), frameOf('x', "00,1")...), frameOf('X', "00,2"))
		peer.Conn.Retries = 1
		client := NewClient(peer.Conn, 1)
		for want := range uint16(2) {
			if got, err := client.ReadDecimal(t.Context(), 501, 1); err != nil || got[0] != want+1 {
				t.Errorf("got %v, %v; want %d", got, err, want+1)
			}
		}
		var letters []byte
		for _, frame := range peer.Sent() {
			letters = append(letters, frame[headerLen-1])
		}
		if string(letters) != "XxX" {
			t.Errorf("letters %s", letters)
		}
	})
}

func TestDecimalReplies(t *testing.T) {
	request := frameOf('X', "RS,501W,2")
	for text, want := range map[string]bool{
		"00,-32768,65535": true, "00,1,65536": false, "00,-32769,1": false, "00,1": false, "00,1,2,3": false,
		"00,1,": false, "00,1,2.5": false, "00,1,\x002": false, "0000010002": false, "00": false,
	} {
		if got := (framing{}).Judge(request, frameOf('X', text)) == line.Answer; got != want {
			t.Errorf("%q: answer is %v", text, got)
		}
	}
	if (framing{}).Judge(request, []byte("\x020100X00,1,2\x03\r\n")) == line.Answer {
		t.Error("a reply with no checksum is taken")
	}
	frametest.CheckEveryFlip(t, framing{}, request, frameOf('X', "00,2503,-20"), nil)
	frametest.CheckEveryFlip(t, framing{}, frameOf('x', "RD03EC0002"), frameOf('x', "0004D2FFEC"), nil)
}

func FuzzFrame(f *testing.F) {
	for _, e := range frametest.Examples(f, "cpl") {
		f.Add(e.Frame, true, uint8(1))
	}
	f.Add(frameOf('X', "0004D2FFEC"), false, uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, decimal bool, countLessOne uint8) {
		count := int(countLessOne)%MaxDecimal + 1
		request := frameOf('X', fmt.Sprintf("RD03E9%04X", count))
		if decimal {
			request = frameOf('X', fmt.Sprintf("RS,1001W,%d", count))
		}
		// As a text too, since few mutations get past the checksum.
		for _, frame := range frametest.Parse(t, framing{}, request, slices.Concat(data, frameOf('X', string(data)))) {
			text, _ := unframe(frame)
			code, words, ok := parseReply(nil, text)
			if !ok || code != 0 || len(words) != count || !bytes.Equal(frame, frameOf('X', string(text))) {
				t.Errorf("took %q for the answer to %q", frame, request)
			}
		}
	})
}
