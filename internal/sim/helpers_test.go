// This file holds helpers that build frames and exchange them with a line.

package sim_test

import (
	"encoding/hex"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"looplog/internal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func unhex(s string) string {
	data, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return string(data)
}

// cplFrame frames a letter and text for station 1.
func cplFrame(text string) string {
	frame := "\x020100" + text + "\x03"
	var sum byte
	for _, b := range []byte(frame) {
		sum -= b
	}
	return frame + strings.ToUpper(hex.EncodeToString([]byte{sum})) + "\r\n"
}

// ask sends a request and returns all that arrives in the next second of fake time.
func ask(t *testing.T, conn net.Conn, request string) string {
	t.Helper()
	if _, err := io.WriteString(conn, request); err != nil {
		t.Fatal(err)
	}
	if err := conn.SetReadDeadline(time.Now().Add(time.Second)); err != nil {
		t.Fatal(err)
	}
	reply, _ := io.ReadAll(conn)          // it ends at the deadline
	_ = conn.SetReadDeadline(time.Time{}) // fails only on a connection that a test has broken
	return string(reply)
}

func onPipe(t *testing.T, line *sim.Line, test func(t *testing.T, conn net.Conn)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		defer line.Close()
		test(t, line.Pipe())
	})
}
