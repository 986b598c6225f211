package service

import (
	"context"
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/retry"
	"looplog/internal/status"
	"looplog/storage/point"
)

const (
	firstRetry = time.Second
	lastRetry  = 30 * time.Second
)

// part is something that the configuration asks for. It keeps running across a reload while its settings are equal.
type part struct {
	name     string
	settings []any
	build    func() worker
}

// worker is a part at work. Only run is required.
type worker struct {
	// run works until its context ends. If it fails or panics, it is called again.
	run    func(context.Context) error
	report func(*status.Status)
	// alive is a bus's heartbeat.
	alive func() time.Time
}

type running struct {
	part
	worker
	cancel  context.CancelFunc
	done    chan struct{}
	failure retry.Failure // while it waits to be run again
}

// supervisor keeps a set of parts running. Only replace is confined to one goroutine.
type supervisor struct {
	log     zerolog.Logger
	event   func(point.Event)
	current atomic.Pointer[[]*running]
}

func (s *supervisor) list() []*running {
	if list := s.current.Load(); list != nil {
		return *list
	}
	return nil
}

// replace stops what is no longer wanted as it is, and then starts what is new, so a port is free before it is taken.
func (s *supervisor) replace(wanted []part, patience time.Duration) {
	next := make([]*running, len(wanted))
	places := make(map[string]int, len(wanted))
	for i, p := range wanted {
		places[p.name] = i
	}
	var ending []*running
	for _, r := range s.list() {
		if i, ok := places[r.name]; ok && reflect.DeepEqual(wanted[i].settings, r.settings) {
			next[i] = r
			continue
		}
		r.cancel()
		ending = append(ending, r)
	}
	limit, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, r := range ending {
		select {
		case <-r.done:
		case <-limit.Done():
			s.log.Warn().Str("part", r.name).Msg("going on without waiting for it to stop")
		}
	}
	for i, p := range wanted {
		if next[i] == nil {
			next[i] = s.start(p)
		}
	}
	s.current.Store(&next)
}

func (s *supervisor) start(p part) *running {
	ctx, cancel := context.WithCancel(context.Background())
	r := &running{part: p, worker: p.build(), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		s.keepRunning(ctx, r)
	}()
	return r
}

// keepRunning reruns a part that fails, with back-off. A failure that repeats is reported once.
func (s *supervisor) keepRunning(ctx context.Context, r *running) {
	failures, last := 0, ""
	for {
		began := time.Now()
		stack, err := guard(ctx, r.run)
		if ctx.Err() != nil || err == nil {
			return
		}
		if time.Since(began) > 2*lastRetry {
			failures, last = 0, ""
		}
		message := fmt.Sprintf("%s: %v", r.name, err)
		if message != last {
			s.announce(r, message, stack)
		}
		last = message
		r.failure.Set(message)
		if !retry.Sleep(ctx, retry.Delay(firstRetry, lastRetry, failures)) {
			return
		}
		r.failure.Clear()
		failures++
	}
}

func (s *supervisor) announce(r *running, message string, stack []byte) {
	entry := s.log.Error()
	if stack != nil {
		entry.Bytes("stack", stack)
	}
	entry.Msg(message + "; trying again")
	if r.alive != nil {
		s.event(point.Event{Time: time.Now(), Kind: point.EventBusRestarted, Message: message})
	}
}

// guard turns a panic into an error and its stack.
func guard(ctx context.Context, run func(context.Context) error) (stack []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			stack, err = debug.Stack(), fmt.Errorf("a fault in looplog itself, please report it: %v", cause)
		}
	}()
	return nil, run(ctx)
}

func (s *supervisor) report(state *status.Status) {
	for _, r := range s.list() {
		if r.report != nil {
			r.report(state)
		}
		if failure := r.failure.Message(); failure != "" {
			state.Warnings = append(state.Warnings, failure)
		}
	}
}

// alive reports whether no bus is stuck. One that waits to be restarted is not.
func (s *supervisor) alive(limit time.Duration) bool {
	return !slices.ContainsFunc(s.list(), func(r *running) bool {
		return r.alive != nil && r.failure.Message() == "" && time.Since(r.alive()) >= limit
	})
}
