// This file holds the simulated instrument that numbers its replies, by which tests find lost scans.

package e2e

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

// counter is an instrument that numbers its replies, so that a test knows every scan that a logger has read.
type counter struct {
	name, port string
	line       *sim.Line

	mu      sync.Mutex
	replies []time.Time // by number
}

func newCounter(t *testing.T, name string) *counter {
	d := sim.Modbus(1)
	c := &counter{name: name, line: sim.NewLine(sim.ModbusTCP, d)}
	d.Refresh = func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		d.Set(sim.Holding, 0, len(c.replies)>>16, len(c.replies)&0xFFFF)
		c.replies = append(c.replies, time.Now())
	}
	c.port = simtest.TCP(t, c.line)
	return c
}

// config returns its [[bus]] table, with a timeout so long that no reply is given up on a busy machine.
func (c *counter) config() string {
	return fmt.Sprintf(`[[bus]]
name = %[1]q
port = %[2]q
protocol = "modbus-tcp"
schedule = "@every 50ms"
timeout = "20s"
[[bus.device]]
name = %[1]q
model = "modbus"
address = 1
[[bus.device.point]]
name = "number"
table = "holding"
register = 0
type = "uint32"
`, c.name, c.port)
}

// served returns how many replies have been sent.
func (c *counter) served() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.replies)
}

func (c *counter) replyTime(number int) time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.replies[number]
}

// storedNumbers returns the numbers that are among the scans,
// and fails the test on one that is repeated or out of order.
func (c *counter) storedNumbers(t *testing.T, scans []point.Scan) map[int]bool {
	t.Helper()
	numbers := map[int]bool{}
	last := -1
	for _, scan := range scans {
		if s, ok := scan.Sample("number"); ok && scan.Device == c.name {
			number := int(s.Value.Counts())
			if s.Quality != point.Good || number <= last || number >= c.served() {
				t.Fatalf("%s has %v (%v) at %v, after %d and with %d served", c.name, s.Value, s.Quality, scan.Time, last, c.served())
			}
			numbers[number] = true
			last = number
		}
	}
	return numbers
}
