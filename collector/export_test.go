// This file exports to the external tests what they need of the package's insides.

package collector

import (
	"context"
	"net"
	"time"

	"github.com/rs/zerolog"

	"looplog/protocol/line"
)

// NewTestBus is NewBus with a connection of the test's own, and a wall clock that is off by what shift returns.
func NewTestBus(
	cfg BusConfig, sink Sink, log zerolog.Logger, dial func(context.Context) (net.Conn, error), shift func() time.Duration,
) *Bus {
	settings := cfg.lineSettings()
	settings.Dial = dial
	b := newBus(cfg, time.UTC, sink, log, line.New(settings))
	b.clock.shift = shift
	return b
}
