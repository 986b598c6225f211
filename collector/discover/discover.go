// This file holds Search, which runs the planned attempts and identifies the instruments that answer.

// Package discover finds the instruments on a port by asking each address, in each protocol and at each line setting,
// for registers that tell the models apart. Like the rest of looplog it can only read.
package discover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"looplog/collector"
	"looplog/collector/instrument"
	"looplog/protocol/line"
)

// maxPause is the longest that any model needs after a reply.
const maxPause = 10 * time.Millisecond

// Options say where to look. If Protocol, Baud or Format is left out, each of its possible values is tried.
type Options struct {
	Port      string
	Protocol  instrument.Protocol
	Baud      int
	Format    string
	Addresses []int         // at least one
	Timeout   time.Duration // for the first reply of an address

	// Progress, if set, is called before each address is asked. The total shrinks once the setting is known.
	Progress func(doing string, done, total int)
	Found    func(Device)     // if set, is called for each instrument as it is found
	Trace    func(line.Event) // if set, sees every frame
}

// Device is an instrument that was found.
type Device struct {
	Address int
	Model   *instrument.Model
	instrument.Identity
}

// Result is what is on a port. All the instruments of one line share a setting, so the search stops at the first
// setting at which any of them answers.
type Result struct {
	Port string
	Setting
	Devices []Device
	// Notes describe what answered but could not be identified, and if nothing was found, the likely reason.
	Notes []string
}

// search is the state of one call of Search.
type search struct {
	Options
	line   *line.Line
	result Result
	// failure is the most specific one so far, and failedAt the attempt that gave it.
	failure    *line.Error
	failedAt   attempt
	current    Setting
	unanswered []unansweredAttempt // whose replies may yet come
}

// unansweredAttempt is an attempt that got no reply in time. A late reply sets its connection's Slowest.
type unansweredAttempt struct {
	attempt
	conn *line.Conn
}

// Search looks for instruments. With an error, which is the port's or the context's, it returns what it had found.
func Search(ctx context.Context, o Options) (Result, error) {
	plan := o.plan()
	if len(plan) == 0 {
		return Result{}, errors.New("no model can have these addresses at these settings; leave some of the flags out")
	}
	s := &search{Options: o, result: Result{Port: o.Port}, current: plan[0].Setting}
	s.line = line.New(line.Settings{Port: o.Port, Baud: s.current.Baud, Format: s.current.Format, Trace: o.Trace})
	defer s.line.Close()
	if err := s.line.Open(ctx); err != nil {
		return s.result, err
	}
	hit, err := s.tryAll(ctx, plan, true)
	if err == nil && len(s.result.Devices) > 0 {
		s.result.Notes = nil
		err = s.findOthers(ctx, hit)
	}
	s.finishResult()
	return s.result, err
}

// tryAll makes the attempts in order. With untilFound it stops at the first that finds something, and returns it. An
// attempt whose reply came late is repeated with a longer timeout.
func (s *search) tryAll(ctx context.Context, attempts []attempt, untilFound bool) (attempt, error) {
	done, total := 0, 0
	for _, a := range attempts {
		total += a.requestCount()
	}
	for _, a := range attempts {
		if s.Progress != nil {
			s.Progress(fmt.Sprintf("%v, address %d", a.Setting, a.address), done, total)
		}
		done += a.requestCount()
		if s.isFound(a.address) {
			continue
		}
		err := s.try(ctx, a, s.Timeout)
		i := slices.IndexFunc(s.unanswered, func(u unansweredAttempt) bool { return u.conn.Slowest > 0 })
		if i >= 0 && err == nil && (!untilFound || len(s.result.Devices) == 0) {
			late := s.unanswered[i]
			a = late.attempt
			s.unanswered = slices.Delete(s.unanswered, i, i+1)
			if !s.isFound(a.address) {
				err = s.try(ctx, a, 2*late.conn.Slowest)
			}
		}
		if err != nil || untilFound && len(s.result.Devices) > 0 {
			return a, err
		}
	}
	return attempt{}, nil
}

// findOthers asks the other addresses at the setting that worked. It asks twice, since requests do get lost, and the
// second time tries the other framings too where more instruments are likely.
func (s *search) findOthers(ctx context.Context, hit attempt) error {
	if hit.address == 0 && hit.Protocol == instrument.ChinoPrivate {
		return nil // a unit on RS-232C is alone on its line
	}
	for round := range 2 {
		const shortList, margin = 10, 3
		var attempts []attempt
		highest := slices.MaxFunc(s.result.Devices, byAddress).Address
		for _, address := range s.Addresses {
			likely := hit.allFramings || len(s.Addresses) <= shortList || address <= highest+margin
			if !s.isFound(address) && len(candidates(hit.Protocol, address)) > 0 &&
				(address != 0 || hit.Protocol != instrument.ChinoPrivate) {
				attempts = append(attempts, attempt{hit.Setting, address, round == 1 && likely && hasFramings(hit.Protocol)})
			}
		}
		if _, err := s.tryAll(ctx, attempts, false); err != nil {
			return err
		}
	}
	return nil
}

func byAddress(a, b Device) int { return a.Address - b.Address }

func (s *search) isFound(address int) bool {
	return slices.ContainsFunc(s.result.Devices, func(d Device) bool { return d.Address == address })
}

// try asks one address, and returns an error only if the search cannot go on.
func (s *search) try(ctx context.Context, a attempt, timeout time.Duration) error {
	if err := s.applySetting(ctx, a.Setting); err != nil {
		return s.noteFailure(a, err)
	}
	conn := &line.Conn{Line: s.line, Timeout: timeout, Pause: maxPause}
	link := instrument.Link{
		Conn: conn, Protocol: a.Protocol, Address: a.address,
		Network: collector.IsNetwork(s.Port), Format: a.Format, FactoryFraming: !a.allFramings,
	}
	// One short request tells whether anything is there: the last model's request is one that any instrument answers.
	possible := candidates(a.Protocol, a.address)
	_, err := possible[len(possible)-1].Identify(ctx, link)
	failure, ok := errors.AsType[*line.Error](err)
	if ok && conn.FirstReply.IsZero() && failure.Cause != line.BadChecksum || ctx.Err() != nil {
		const maxUnanswered = 4
		s.unanswered = append(s.unanswered[max(0, len(s.unanswered)-maxUnanswered):], unansweredAttempt{a, conn})
		return cmp.Or(ctx.Err(), s.noteFailure(a, err))
	}

	conn.Retries = 1
	if !a.allFramings {
		conn.Timeout = max(timeout, time.Second)
	}
	for _, model := range possible {
		var identity instrument.Identity
		if identity, err = model.Identify(ctx, link); err == nil {
			s.addDevice(a, Device{a.address, model, identity})
			return nil
		}
		failure, ok := errors.AsType[*line.Error](err)
		if ok && conn.FirstReply.IsZero() || ok && failure.Cause.OfPort() || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), s.noteFailure(a, err))
		}
	}
	s.addNote(fmt.Sprintf("something answers at address %d in %v, but it is no model that looplog knows", a.address, a.Setting))
	return nil
}

// applySetting changes to a setting. A new protocol gets a new connection, or else a quiet line, so that what is left
// of the last request is not taken for the start of the next.
func (s *search) applySetting(ctx context.Context, setting Setting) error {
	if setting == s.current {
		return nil
	}
	s.current = setting
	if collector.IsNetwork(s.Port) {
		s.line.Close()
		// An instrument that allows one connection needs a moment to notice that the last has ended.
		select {
		case <-time.After(5 * maxPause):
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	return s.line.Configure(setting.Baud, setting.Format)
}

// noteFailure records a failure, and returns it if the search cannot go on. An adapter may refuse some settings, and a
// server may hang up on a protocol that is not its own.
func (s *search) noteFailure(a attempt, err error) error {
	failure, ok := errors.AsType[*line.Error](err)
	switch {
	case !ok:
		return err
	case failure.Cause == line.Unusable, failure.Cause == line.Lost && collector.IsNetwork(s.Port):
		if s.failure == nil {
			s.failure, s.failedAt = failure, a
		}
	case failure.Cause.OfPort():
		return err
	case s.failure == nil || s.failure.Cause.OfPort() || failure.Cause > s.failure.Cause:
		s.failure, s.failedAt = failure, a
	}
	if failure.Cause == line.BadChecksum {
		s.addNote(fmt.Sprintf("the replies from address %d in %v came damaged; two instruments may share that address",
			a.address, a.Setting))
	}
	return nil
}

func (s *search) addDevice(a attempt, d Device) {
	s.result.Setting = a.Setting
	s.result.Devices = append(s.result.Devices, d)
	if s.Found != nil {
		s.Found(d)
	}
}

func (s *search) addNote(text string) {
	if !slices.Contains(s.result.Notes, text) {
		s.result.Notes = append(s.result.Notes, text)
	}
}

// finishResult sorts the devices, adds the last notes and chooses the stop bits.
func (s *search) finishResult() {
	r := &s.result
	if len(r.Devices) == 0 {
		if s.failure != nil && s.failure.Cause > line.EchoOnly {
			s.addNote(fmt.Sprintf("at %v: %v", s.failedAt.Setting, s.failure))
		} else if s.failure != nil {
			s.addNote(s.failure.Error())
		}
		return
	}
	slices.SortFunc(r.Devices, byAddress)
	const suspiciousCount = 8
	if r.Protocol == instrument.ModbusTCP && len(r.Devices) >= max(len(s.Addresses), suspiciousCount) {
		s.addNote("every address answers: unless this is a gateway, it is one instrument that ignores the address, " +
			"and one [[bus.device]] is enough")
	}
	if s.Format == "" && r.Format != "" {
		r.Format = offeredFormat(*r)
	}
}

// offeredFormat chooses the stop bits, which a search cannot detect, from those that the models found offer.
func offeredFormat(r Result) string {
	for _, format := range []string{r.Format, r.Format[:2] + "1", r.Format[:2] + "2"} {
		lacks := func(d Device) bool {
			wire, _ := d.Model.Wire(r.Protocol)
			return !slices.Contains(wire.Formats, format)
		}
		if !slices.ContainsFunc(r.Devices, lacks) {
			return format
		}
	}
	return r.Format
}
