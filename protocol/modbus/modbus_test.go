package modbus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"looplog/protocol/internal/frametest"
	"looplog/protocol/line"
)

var modes = map[string]Mode{"modbus-rtu": RTU, "modbus-ascii": ASCII, "modbus-tcp": TCP}

func bodyOf(mode Mode, frame []byte) []byte { return (&Client{mode: mode}).body(frame) }

// withTransactionOf gives a Modbus/TCP reply the transaction number of its request.
func withTransactionOf(mode Mode, request, reply []byte) []byte {
	if mode == TCP {
		return slices.Concat(request[:2], reply[2:])
	}
	return reply
}

func TestManualsChecksums(t *testing.T) {
	for name, mode := range modes {
		for _, e := range frametest.Examples(t, name) {
			if got := mode.appendFrame(nil, bodyOf(mode, e.Frame)); !bytes.Equal(got, e.Frame) {
				t.Errorf("%s, %s: got % X, want % X", name, e.Meaning, got, e.Frame)
			}
		}
	}
}

func TestManualsRequests(t *testing.T) {
	for name, mode := range modes {
		reads := 0
		for _, e := range frametest.Examples(t, name) {
			body := bodyOf(mode, e.Frame)
			table, isRead := tableOf(body[1])
			if !e.Request || !isRead {
				continue
			}
			reads++
			synctest.Test(t, func(t *testing.T) {
				peer := frametest.Script(t)
				_, err := NewClient(peer.Conn, mode, int(body[0])).Read(t.Context(), table, binary.BigEndian.Uint16(body[2:]), int(body[5]))
				if sent := peer.Sent(); len(sent) != 1 || !bytes.Equal(sent[0], withTransactionOf(mode, sent[0], e.Frame)) {
					t.Errorf("%s, %s: sent % X (%v), want % X", name, e.Meaning, sent, err, e.Frame)
				}
			})
		}
		if reads < 4 {
			t.Errorf("%s: only %d reads among the examples", name, reads)
		}
	}
}

func TestManualsReplies(t *testing.T) {
	// What each reply says, by its address, function and third byte.
	values := map[[3]byte][][]uint16{
		{10, 3, 4}: {{0x0301, 3}},
		{2, 1, 1}:  {{0}},
		{1, 3, 6}:  {{1, 2, 10}, {0, 1000, 1}},
		{2, 3, 6}:  {{0, 1000, 1}},
		{1, 3, 2}:  {{100}},
		{2, 1, 2}:  {{0, 0, 0, 0, 0, 0, 0, 0, 0, 1}},
		{1, 1, 2}:  {{0, 0, 0, 0, 0, 0, 0, 0, 0, 1}},
		{2, 2, 1}:  {{1, 0, 1, 0}},
		{1, 2, 1}:  {{1, 0, 1, 0}},
	}
	for name, mode := range modes {
		for _, e := range frametest.Examples(t, name) {
			body := bodyOf(mode, e.Frame)
			table, isRead := tableOf(body[1] &^ exceptionBit)
			if e.Request || !isRead {
				continue
			}
			synctest.Test(t, func(t *testing.T) {
				peer := frametest.NewPeer(t, func(request []byte) [][]byte { return [][]byte{withTransactionOf(mode, request, e.Frame)} })
				want, count := values[[3]byte(body)], 1
				if want != nil {
					count = len(want[0])
				}
				got, err := NewClient(peer.Conn, mode, int(body[0])).Read(t.Context(), table, 0, count)
				if refusal, ok := errors.AsType[*line.Refusal](err); ok && want == nil && refusal.Code == int(body[2]) {
					return
				}
				if !slices.ContainsFunc(want, func(w []uint16) bool { return slices.Equal(w, got) }) {
					t.Errorf("%s, %s: got %v, %v; want %v", name, e.Meaning, got, err, want)
				}
			})
		}
	}
}

func TestCorruptReplyIsNeverAnAnswer(t *testing.T) {
	for _, mode := range []Mode{RTU, ASCII} {
		request := mode.appendFrame(nil, []byte{10, 3, 3, 0xE9, 0, 2})
		reply := mode.appendFrame(nil, []byte{10, 3, 4, 3, 0xAB, 0, 3})
		frametest.CheckEveryFlip(t, mode.framing(), request, reply, bytes.EqualFold)
	}
}

func byteByByte(data []byte) [][]byte { return slices.Collect(slices.Chunk(data, 1)) }

func wantCause(t *testing.T, err error, want line.Cause) {
	t.Helper()
	if e, ok := errors.AsType[*line.Error](err); !ok || e.Cause != want {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestEchoThatIsAValidReply(t *testing.T) {
	// The echo of a read of 17 to 24 coils from 03xx has a reply's byte count, length and checksum.
	for _, mode := range modes {
		synctest.Test(t, func(t *testing.T) {
			peer := frametest.NewPeer(t, byteByByte)
			_, err := NewClient(peer.Conn, mode, 1).Read(t.Context(), Coils, 0x0305, 20)
			wantCause(t, err, line.EchoOnly)
		})
	}
}

func TestEchoThatBeginsWithAValidReply(t *testing.T) {
	// For some stations and registers in 02xx, the request's first seven bytes are a valid reply with the value xx00.
	station, low := 0, 0
	for i := 0xFFFF; i >= 0x100; i-- {
		if crc(RTU.appendFrame(nil, []byte{byte(i >> 8), 3, 2, byte(i), 0, 1})[:7]) == 0 {
			station, low = i>>8, i&0xFF
		}
	}
	for name, c := range map[string]struct {
		echo  bool
		value uint16
	}{"echo": {true, 1234}, "echo and that value": {true, uint16(low << 8)}, "that value alone": {false, uint16(low << 8)}} {
		synctest.Test(t, func(t *testing.T) {
			peer := frametest.NewPeer(t, func(request []byte) [][]byte {
				if !c.echo {
					request = nil
				}
				return byteByByte(append(request, RTU.appendFrame(nil, []byte{byte(station), 3, 2, byte(c.value >> 8), byte(c.value)})...))
			})
			client := NewClient(peer.Conn, RTU, station)
			if got, err := client.Read(t.Context(), Holding, 0x0200+uint16(low), 1); err != nil || got[0] != c.value {
				t.Errorf("%s: got %v, %v; want %d", name, got, err, c.value)
			}
		})
	}
}

func TestFrameWithinTheDataOfAnother(t *testing.T) {
	decoy := RTU.appendFrame(nil, []byte{1, 3, 2, 0x66, 0x66})
	foreign := RTU.appendFrame(nil, slices.Concat([]byte{9, 3, 8}, decoy, []byte{0}))
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.NewPeer(t, func([]byte) [][]byte {
			return byteByByte(append(foreign, RTU.appendFrame(nil, []byte{1, 3, 2, 0, 7})...))
		})
		if got, err := NewClient(peer.Conn, RTU, 1).Read(t.Context(), Holding, 0, 1); err != nil || got[0] != 7 {
			t.Errorf("got %v, %v; want 7", got, err)
		}
	})
}

func TestHalfAReplyBeforeAWholeOne(t *testing.T) {
	for name, mode := range modes {
		reply := mode.appendFrame(nil, []byte{1, 3, 8, 0, 1, 0, 2, 0, 3, 0, 4})
		for cut := 1; cut < len(reply); cut++ {
			synctest.Test(t, func(t *testing.T) {
				peer := frametest.NewPeer(t, func(request []byte) [][]byte {
					whole := withTransactionOf(mode, request, reply)
					return [][]byte{slices.Concat(whole[:cut], whole)}
				})
				if got, err := NewClient(peer.Conn, mode, 1).Read(t.Context(), Holding, 0, 4); !slices.Equal(got, []uint16{1, 2, 3, 4}) {
					t.Errorf("%s, %d bytes first: got %v, %v", name, cut, got, err)
				}
			})
		}
	}
}

func TestGatewayExceptionIsSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, frametest.Hex(t, "0001 0000 0003 05 83 0B"))
		_, err := NewClient(peer.Conn, TCP, 5).Read(t.Context(), Holding, 0, 1)
		wantCause(t, err, line.Silence)
	})
}

func TestBusyStationIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := frametest.Script(t, RTU.appendFrame(nil, []byte{1, 0x83, 6}), frametest.Hex(t, "01 03 02 0064 B9AF"))
		peer.Conn.Retries = 1
		if got, err := NewClient(peer.Conn, RTU, 1).Read(t.Context(), Holding, 0, 1); err != nil || got[0] != 100 {
			t.Errorf("got %v, %v; want 100", got, err)
		}
	})
}

func TestBytes(t *testing.T) {
	for mode, want := range map[Mode][2]int{RTU: {8 + 29, 8 + 8}, ASCII: {17 + 59, 17 + 17}, TCP: {12 + 33, 12 + 12}} {
		if got := [2]int{Bytes(mode, Input, 12), Bytes(mode, Coils, 17)}; got != want {
			t.Errorf("mode %d: got %v, want %v", mode, got, want)
		}
	}
}

// fuzzMode checks that a frame taken for an answer is exactly the frame that appendFrame builds from its data.
func fuzzMode(f *testing.F, name string) {
	mode := modes[name]
	for _, e := range frametest.Examples(f, name) {
		body := bodyOf(mode, e.Frame)
		f.Add(e.Frame, body[0], uint8(Holding), uint8(2))
	}
	f.Fuzz(func(t *testing.T, data []byte, address, table, count uint8) {
		requestBody := []byte{address, tables[int(table)%len(tables)].function, 0, 0, 0, count%MaxWords + 1}
		header := replyHeaderOf(requestBody)
		for _, frame := range frametest.Parse(t, mode.framing(), mode.appendFrame(nil, requestBody), data) {
			words := bodyOf(mode, frame)[replyHeaderLen:]
			if want := mode.appendFrame(nil, append(header[:], words...)); len(words) != int(header[2]) || !bytes.EqualFold(frame, want) {
				t.Errorf("took % X for the answer to % X", frame, requestBody)
			}
		}
	})
}

func FuzzRTU(f *testing.F)   { fuzzMode(f, "modbus-rtu") }
func FuzzASCII(f *testing.F) { fuzzMode(f, "modbus-ascii") }
func FuzzTCP(f *testing.F)   { fuzzMode(f, "modbus-tcp") }
