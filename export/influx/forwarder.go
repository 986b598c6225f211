package influx

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"looplog/export/batch"
	"looplog/internal/retry"
	"looplog/storage"
)

const (
	maxBackOff = 30 * time.Second
	stopGrace  = 2 * time.Second

	// A page is what one acknowledgement covers; it is sent in parts, one a request.
	maxPartSamples = 8 << 10
	partsInPage    = 4
	minPageSamples = 1 << 10
	pagesToGrow    = 16 // full pages without trouble before parts that had to shrink are doubled
)

// Forwarder sends everything in the store to one destination. Its cursor moves only past samples
// that were accepted, or whose refusal is on record.
type Forwarder struct {
	config Config
	site   string
	store  *storage.Store
	book   *batch.Book
	log    zerolog.Logger
	pace   time.Duration // between requests once there is no backlog: fewer and fuller ones cost less

	conn        *connection // nil until the next greeting
	greeting    *reply      // the answer to it, if that was a refusal
	tookSamples bool        // it refused the greeting, yet accepted samples after that
	senders     [2]sender   // one encodes while the other waits for its answer
	partSamples int
	calmPages   int
	suspects    suspects
	refusals    refusals
	sentHead    string

	mu     sync.Mutex
	cursor *storage.Cursor
	status Status
	// caughtUp is when a round last left nothing behind, and counted whether status has the cursor's count of refusals.
	caughtUp time.Time
	counted  bool
}

// NewForwarder returns the forwarder of one destination. With a nil book it sends no batch summaries.
func NewForwarder(c Config, site string, store *storage.Store, book *batch.Book, log zerolog.Logger) *Forwarder {
	f := &Forwarder{
		config: c, site: site, store: store, book: book, log: log.With().Str("destination", c.Name).Logger(),
		pace: time.Second, partSamples: maxPartSamples, suspects: suspects{}, refusals: refusals{},
		status: Status{Name: c.Name},
	}
	if c.Timeout == 0 {
		f.config.Timeout = defaultTimeout
	}
	if u, err := c.address(); err == nil {
		f.status.URL = u.Scheme + "://" + u.Host
	}
	f.writeFor(c.Server)
	return f
}

func (f *Forwarder) writeFor(server Server) {
	f.config.Server = server
	for i := range f.senders {
		f.senders[i].encoder = newEncoder(f.site, server)
	}
}

// Run forwards until ctx is cancelled. It then has two seconds to finish its request and send what is left,
// so that a clean stop repeats nothing.
func (f *Forwarder) Run(ctx context.Context) {
	work, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, abandon) })()
	defer f.finish(context.WithoutCancel(ctx))

	for failures := 0; ; {
		began, stopping := time.Now(), ctx.Err() != nil
		sent, more, err := f.round(work)
		if work.Err() != nil {
			return
		}
		f.noteRound(!more && err == nil, sent.Refused > 0 || err != nil)
		f.setError(err)
		wait := f.pace - time.Since(began)
		if err != nil {
			f.disconnect()
			wait = backOff(f.pace/2, failures, err)
			failures++
		} else if failures = 0; more {
			wait = 0
		}
		retry.Sleep(ctx, wait)
		if stopping || ctx.Err() != nil && (more || err != nil) {
			return
		}
	}
}

// Progress is what became of the samples of one step.
type Progress struct{ Accepted, Refused int64 }

// Drain sends all that is waiting, and gives up at the first failure. It is for a command to call while no
// service runs.
func (f *Forwarder) Drain(ctx context.Context, progress func(Progress)) error {
	defer f.finish(context.WithoutCancel(ctx))
	for {
		sent, more, err := f.round(ctx)
		if err != nil || sent == (Progress{}) && !more {
			return err
		}
		progress(sent)
	}
}

// backOff doubles with each failure. Chance keeps a thousand sites from returning in the same moment.
func backOff(first time.Duration, failures int, err error) time.Duration {
	wait := retry.Delay(first, maxBackOff, failures)
	wait -= rand.N(wait/4 + 1)
	if r, ok := errors.AsType[*reply](err); ok {
		wait = max(wait, min(r.retryAfter, maxBackOff))
	}
	return wait
}

// round sends one page, and reports whether more may be waiting.
func (f *Forwarder) round(ctx context.Context) (sent Progress, more bool, err error) {
	if err := f.open(ctx); err != nil {
		return sent, false, err
	}
	if err := f.greetIfBehind(ctx); err != nil {
		return sent, false, err
	}
	size := max(partsInPage*f.partSamples, minPageSamples)
	page, err := f.cursor.Next(ctx, size)
	if err != nil {
		return sent, false, fmt.Errorf("reading the store: %w", err)
	}
	if !page.Empty() {
		if sent.Refused, err = f.forward(ctx, page); err != nil {
			return sent, false, err
		}
		sent.Accepted = int64(page.Samples) - sent.Refused
		more = page.Samples >= size || len(page.Entries) > 0 // what arrived during the request waits for the next one
	}
	if !more {
		err = f.sendHead(ctx)
	}
	return sent, more, errors.Join(err, f.recordRefusals(ctx, false))
}

func (f *Forwarder) open(ctx context.Context) error {
	if f.cursor != nil {
		return nil
	}
	cursor, err := f.store.Cursor(ctx, f.config.Name)
	head, headErr := f.store.State(ctx, f.stateKey("head"))
	refusal, refusalErr := f.store.State(ctx, f.stateKey("refusal"))
	if err := errors.Join(err, headErr, refusalErr); err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cursor, f.sentHead, f.status.LastRefusal = cursor, head, refusal
	return nil
}

func (f *Forwarder) stateKey(what string) string { return "influx/" + what + "/" + f.config.Name }

// forward delivers a page, records what was refused, and only then moves the cursor.
func (f *Forwarder) forward(ctx context.Context, page storage.Page) (refused int64, err error) {
	if err := f.greet(ctx); err != nil {
		return 0, err
	}
	d := delivery{f: f}
	err = d.run(ctx, page.Scans)
	f.adaptParts(page, d.tooLarge || errors.Is(err, errTimeout))
	if err != nil {
		return 0, err
	}
	f.tookSamples = f.tookSamples || f.greeting != nil && d.witness != nil
	if err := f.sendBatches(ctx, page.Entries); err != nil {
		return 0, err
	}
	// The destination has the page, so a stop must not come between that and the cursor.
	ctx = context.WithoutCancel(ctx)
	refused, err = f.noteRefused(ctx, d.refused)
	if err != nil {
		return 0, err
	}
	if err := f.cursor.Ack(ctx, page, refused); err != nil {
		return 0, fmt.Errorf("saving the position in the store: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status.LastSuccess = time.Now()
	return refused, nil
}

// adaptParts halves the requests for a server or a line that cannot take them, and later tries larger ones again.
func (f *Forwarder) adaptParts(page storage.Page, shrink bool) {
	if shrink {
		f.partSamples, f.calmPages = max(min(f.partSamples, page.Samples)/2, 1), 0
	} else if f.calmPages++; f.calmPages >= pagesToGrow {
		f.partSamples, f.calmPages = min(2*f.partSamples, maxPartSamples), 0
	}
}

// greetIfBehind keeps an outage from costing a page of memory, and its reading at every attempt.
func (f *Forwarder) greetIfBehind(ctx context.Context) error {
	if f.conn != nil {
		return nil
	}
	if page, err := f.cursor.Next(ctx, 1); err != nil || page.Empty() {
		return nil // the round's own read meets the error again
	}
	return f.greet(ctx)
}

// greet connects and writes one small line. The answer tells whether the server is there, how it wants
// a password and whether it can keep a text, before a page is encoded for it.
func (f *Forwarder) greet(ctx context.Context) error {
	if f.conn != nil {
		return nil
	}
	conn, err := connect(f.config)
	if err != nil {
		return err
	}
	f.conn, f.tookSamples = conn, false
	for i := range f.senders {
		f.senders[i].attach(conn)
	}
	err = f.sendGreeting(ctx)
	if r, ok := errors.AsType[*reply](err); ok && r.status == http.StatusUnauthorized && conn.nextScheme() {
		err = f.sendGreeting(ctx)
	}
	if conn.victoria.Load() && f.config.Server != Victoria {
		f.writeFor(Victoria)
	}
	if f.greeting = asRefusal(err); f.greeting != nil {
		return nil // a bucket with a fixed schema may still take the samples
	}
	return err
}

func (f *Forwarder) disconnect() {
	if f.conn != nil {
		f.conn.http.CloseIdleConnections()
		f.conn = nil
	}
}

func (f *Forwarder) finish(ctx context.Context) {
	f.disconnect()
	if err := f.recordRefusals(ctx, true); err != nil {
		f.log.Error().Err(err).Msg("refused samples are counted, but have no event")
	}
}
