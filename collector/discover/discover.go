// Package discover finds the instruments on a port by asking each address, in each protocol and at each line setting,
// for words that tell the models apart. Like the rest of looplog it can only read.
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

// pause is the longest that any model needs after a reply.
const pause = 10 * time.Millisecond

// Options say where to look. Protocol, Baud and Format are tried in all their variety where they are left out.
type Options struct {
	Port      string
	Protocol  instrument.Protocol
	Baud      int
	Format    string
	Addresses []int         // at least one
	Timeout   time.Duration // for the first reply of an address

	// Progress, if set, is told before each address is asked. The total shrinks once the setting is known.
	Progress func(doing string, done, total int)
	Found    func(Device)     // if set, is told of each instrument at once
	Trace    func(line.Event) // if set, sees every frame
}

// Device is an instrument that was found.
type Device struct {
	Address int
	Model   *instrument.Model
	instrument.Identity
}

// Result is what is on a port. All the instruments of one line share a setting, so the search ends with the first that
// any of them answers at.
type Result struct {
	Port string
	Setting
	Devices []Device
	// Notes tell of what answered but could not be made out, and if nothing was found, of the likely reason.
	Notes []string
}

type search struct {
	Options
	line   *line.Line
	result Result
	// failure is the most telling of those so far, and failedAt where it happened.
	failure  *line.Error
	failedAt attempt
	current  Setting
	recent   []unanswered // whose replies may yet come
}

// unanswered is an attempt that got no reply in time. Its connection notes one that comes later.
type unanswered struct {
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
	hit, err := s.sweep(ctx, plan, true)
	if err == nil && len(s.result.Devices) > 0 {
		s.result.Notes = nil
		err = s.complete(ctx, hit)
	}
	s.conclude()
	return s.result, err
}

// sweep makes attempts, either all or up to the first that finds something, which it returns.
func (s *search) sweep(ctx context.Context, attempts []attempt, untilFound bool) (attempt, error) {
	done, total := 0, 0
	for _, a := range attempts {
		total += a.weight()
	}
	for _, a := range attempts {
		if s.Progress != nil {
			s.Progress(fmt.Sprintf("%v, address %d", a.Setting, a.address), done, total)
		}
		done += a.weight()
		if s.has(a.address) {
			continue
		}
		err := s.try(ctx, a, s.Timeout)
		if i := slices.IndexFunc(s.recent, func(u unanswered) bool { return u.conn.Slowest > 0 }); i >= 0 && err == nil && (!untilFound || len(s.result.Devices) == 0) {
			late := s.recent[i]
			a, s.recent = late.attempt, slices.Delete(s.recent, i, i+1)
			if !s.has(a.address) {
				err = s.try(ctx, a, 2*late.conn.Slowest)
			}
		}
		if err != nil || untilFound && len(s.result.Devices) > 0 {
			return a, err
		}
	}
	return attempt{}, nil
}

// complete asks the other addresses at the setting that worked. It asks twice, since requests do get lost, and the
// second time tries the other framings too where more instruments are likely.
func (s *search) complete(ctx context.Context, hit attempt) error {
	if hit.address == 0 && hit.Protocol == instrument.ChinoPrivate {
		return nil
	}
	for round := range 2 {
		const few, beyond = 10, 3
		var attempts []attempt
		highest := slices.MaxFunc(s.result.Devices, byAddress).Address
		for _, address := range s.Addresses {
			likely := hit.framings || len(s.Addresses) <= few || address <= highest+beyond
			if !s.has(address) && len(candidates(hit.Protocol, address)) > 0 && (address != 0 || hit.Protocol != instrument.ChinoPrivate) {
				attempts = append(attempts, attempt{hit.Setting, address, round == 1 && likely && hasFramings(hit.Protocol)})
			}
		}
		if _, err := s.sweep(ctx, attempts, false); err != nil {
			return err
		}
	}
	return nil
}

func byAddress(a, b Device) int { return a.Address - b.Address }

func (s *search) has(address int) bool {
	return slices.ContainsFunc(s.result.Devices, func(d Device) bool { return d.Address == address })
}

// try asks one address, and returns an error only if the search cannot go on.
func (s *search) try(ctx context.Context, a attempt, timeout time.Duration) error {
	if err := s.tune(ctx, a.Setting); err != nil {
		return s.judge(a, err)
	}
	conn := &line.Conn{Line: s.line, Timeout: timeout, Pause: pause}
	link := instrument.Link{
		Conn: conn, Protocol: a.Protocol, Address: a.address, Network: collector.IsNetwork(s.Port), Format: a.Format, FactoryFraming: !a.framings,
	}
	// One short request tells whether anything is there. The last model asks what any instrument answers.
	present := candidates(a.Protocol, a.address)
	_, err := present[len(present)-1].Identify(ctx, link)
	if failure, ok := errors.AsType[*line.Error](err); ok && conn.FirstReply.IsZero() && failure.Cause != line.BadChecksum || ctx.Err() != nil {
		const remembered = 4
		s.recent = append(s.recent[max(0, len(s.recent)-remembered):], unanswered{a, conn})
		return cmp.Or(ctx.Err(), s.judge(a, err))
	}

	conn.Retries = 1
	if !a.framings {
		conn.Timeout = max(timeout, time.Second)
	}
	for _, model := range present {
		var identity instrument.Identity
		if identity, err = model.Identify(ctx, link); err == nil {
			s.add(a, Device{a.address, model, identity})
			return nil
		}
		if failure, ok := errors.AsType[*line.Error](err); ok && conn.FirstReply.IsZero() || ok && failure.Cause.OfPort() || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), s.judge(a, err))
		}
	}
	s.note(fmt.Sprintf("something answers at address %d in %v, but it is no model that looplog knows", a.address, a.Setting))
	return nil
}

// tune changes to a setting. A new protocol gets a new connection, or else a quiet line, so that what is left of the
// last request is not taken for the start of the next.
func (s *search) tune(ctx context.Context, setting Setting) error {
	if setting == s.current {
		return nil
	}
	s.current = setting
	if collector.IsNetwork(s.Port) {
		s.line.Close()
		// An instrument that allows one connection needs a moment to notice that the last has ended.
		select {
		case <-time.After(5 * pause):
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	return s.line.Configure(setting.Baud, setting.Format)
}

// judge notes a failure, and returns it if the search cannot go on. An adapter may refuse some settings, and a server
// may hang up on a protocol that is not its own.
func (s *search) judge(a attempt, err error) error {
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
		s.note(fmt.Sprintf("the replies from address %d in %v came damaged; two instruments may share that address", a.address, a.Setting))
	}
	return nil
}

func (s *search) add(a attempt, d Device) {
	s.result.Setting, s.result.Devices = a.Setting, append(s.result.Devices, d)
	if s.Found != nil {
		s.Found(d)
	}
}

func (s *search) note(text string) {
	if !slices.Contains(s.result.Notes, text) {
		s.result.Notes = append(s.result.Notes, text)
	}
}

// conclude puts the result in order.
func (s *search) conclude() {
	r := &s.result
	if len(r.Devices) == 0 {
		if s.failure != nil && s.failure.Cause > line.EchoOnly {
			s.note(fmt.Sprintf("at %v: %v", s.failedAt.Setting, s.failure))
		} else if s.failure != nil {
			s.note(s.failure.Error())
		}
		return
	}
	slices.SortFunc(r.Devices, byAddress)
	const tooMany = 8
	if r.Protocol == instrument.ModbusTCP && len(r.Devices) >= max(len(s.Addresses), tooMany) {
		s.note("every address answers: unless this is a gateway, it is one instrument that ignores the address, and one [[bus.device]] is enough")
	}
	if s.Format == "" && r.Format != "" {
		r.Format = offeredFormat(*r)
	}
}

// offeredFormat settles the stop bits, which cannot be heard, by what the models that were found can be set to.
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
