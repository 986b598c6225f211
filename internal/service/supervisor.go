// This file runs each part in a goroutine, restarts one that fails, and replaces one whose settings change.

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
	minBackoff = time.Second
	maxBackoff = 30 * time.Second
)

// part describes one long-running task of the service, such as a bus or a forwarder.
// It keeps running across a reload while its settings are equal.
type part struct {
	name     string
	settings []any
	build    func() worker
}

// worker holds the functions of a built part. Only run is required.
type worker struct {
	// run works until its context ends. If it fails or panics, it is called again.
	run       func(context.Context) error
	addStatus func(*status.Status)
	// heartbeat returns when the part was last known not to be stuck. Only a bus has one.
	heartbeat func() time.Time
}

// runningPart is a started part.
type runningPart struct {
	part
	worker
	cancel  context.CancelFunc
	done    chan struct{}
	failure retry.Failure // set while it waits to be run again
}

// supervisor keeps a set of parts running. Only one goroutine may call replace; any may read its state.
type supervisor struct {
	log         zerolog.Logger
	recordEvent func(point.Event)
	current     atomic.Pointer[[]*runningPart]
}

func (s *supervisor) list() []*runningPart {
	if list := s.current.Load(); list != nil {
		return *list
	}
	return nil
}

// replace stops the parts that are unwanted or have changed, waits for them up to the timeout, and then starts the
// new ones, so that a port is free before it is taken.
func (s *supervisor) replace(wanted []part, timeout time.Duration) {
	next := make([]*runningPart, len(wanted))
	indexByName := make(map[string]int, len(wanted))
	for i, p := range wanted {
		indexByName[p.name] = i
	}
	var stopping []*runningPart
	for _, r := range s.list() {
		if i, ok := indexByName[r.name]; ok && reflect.DeepEqual(wanted[i].settings, r.settings) {
			next[i] = r
			continue
		}
		r.cancel()
		stopping = append(stopping, r)
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	for _, r := range stopping {
		select {
		case <-r.done:
		case <-ctx.Done():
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

func (s *supervisor) start(p part) *runningPart {
	ctx, cancel := context.WithCancel(context.Background())
	r := &runningPart{part: p, worker: p.build(), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		s.keepRunning(ctx, r)
	}()
	return r
}

// keepRunning reruns a part that fails, with backoff. A failure that repeats is reported once.
func (s *supervisor) keepRunning(ctx context.Context, r *runningPart) {
	failures := 0
	lastMessage := ""
	for {
		began := time.Now()
		stack, err := runRecovering(ctx, r.run)
		if ctx.Err() != nil || err == nil {
			return
		}
		if time.Since(began) > 2*maxBackoff {
			failures = 0
			lastMessage = ""
		}
		message := fmt.Sprintf("%s: %v", r.name, err)
		if message != lastMessage {
			s.logFailure(r, message, stack)
		}
		lastMessage = message
		r.failure.Set(message)
		if !retry.Sleep(ctx, retry.Delay(minBackoff, maxBackoff, failures)) {
			return
		}
		r.failure.Clear()
		failures++
	}
}

// logFailure logs a part's failure, and for a bus also records an event.
func (s *supervisor) logFailure(r *runningPart, message string, stack []byte) {
	entry := s.log.Error()
	if stack != nil {
		entry.Bytes("stack", stack)
	}
	entry.Msg(message + "; trying again")
	if r.heartbeat != nil {
		s.recordEvent(point.Event{Time: time.Now(), Kind: point.EventBusRestarted, Message: message})
	}
}

// runRecovering calls run, and turns a panic into an error and its stack.
func runRecovering(ctx context.Context, run func(context.Context) error) (stack []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			stack = debug.Stack()
			err = fmt.Errorf("a fault in looplog itself, please report it: %v", cause)
		}
	}()
	return nil, run(ctx)
}

func (s *supervisor) addStatus(state *status.Status) {
	for _, r := range s.list() {
		if r.addStatus != nil {
			r.addStatus(state)
		}
		if failure := r.failure.Message(); failure != "" {
			state.Warnings = append(state.Warnings, failure)
		}
	}
}

// alive reports whether no bus is stuck. A bus that waits to be restarted does not count as stuck.
func (s *supervisor) alive(timeout time.Duration) bool {
	return !slices.ContainsFunc(s.list(), func(r *runningPart) bool {
		return r.heartbeat != nil && r.failure.Message() == "" && time.Since(r.heartbeat()) >= timeout
	})
}
