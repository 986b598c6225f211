// This file holds the forwarder's loop: it reads a page from the cursor, sends it and acknowledges it.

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
	maxBackoff = 30 * time.Second
	stopGrace  = 2 * time.Second

	// A page is what one acknowledgement covers; it is sent in parts, one a request.
	maxPartSamples = 8 << 10
	partsPerPage   = 4
	minPageSamples = 1 << 10
	pagesToGrow    = 16 // pages without a timeout or a too-large reply before the part size is doubled
)

// Forwarder sends everything in the store to one destination. Its cursor moves only past samples
// that were accepted, or whose refusal is on record.
type Forwarder struct {
	config   Config
	site     string
	store    *storage.Store
	book     *batch.Book
	log      zerolog.Logger
	interval time.Duration // between requests once there is no backlog: fewer and fuller ones cost less

	conn               *connection // nil until the next probe
	probeRefusal       *reply      // the answer to the probe, if that was a refusal
	acceptsOnlySamples bool        // the server refused the probe, yet accepted samples after that
	senders            [2]sender   // one encodes while the other waits for its answer
	partSamples        int
	pagesSinceResize   int
	suspects           suspects
	refusals           refusalTallies
	sentChainHead      string

	mu               sync.Mutex
	cursor           *storage.Cursor
	status           Status
	caughtUpAt       time.Time // when the last round ended, if it left nothing to send
	refusedIsCurrent bool      // status has the cursor's count of refusals
}

// NewForwarder returns the forwarder of one destination. With a nil book it sends no batch summaries.
func NewForwarder(c Config, site string, store *storage.Store, book *batch.Book, log zerolog.Logger) *Forwarder {
	f := &Forwarder{
		config: c, site: site, store: store, book: book, log: log.With().Str("destination", c.Name).Logger(),
		interval: time.Second, partSamples: maxPartSamples, suspects: suspects{}, refusals: refusalTallies{},
		status: Status{Name: c.Name},
	}
	if c.Timeout == 0 {
		f.config.Timeout = defaultTimeout
	}
	if u, err := c.parseURL(); err == nil {
		f.status.URL = u.Scheme + "://" + u.Host
	}
	f.setServer(c.Server)
	return f
}

// setServer makes the senders encode their lines for a kind of server.
func (f *Forwarder) setServer(server Server) {
	f.config.Server = server
	for i := range f.senders {
		f.senders[i].encoder = newEncoder(f.site, server)
	}
}

// Run forwards until ctx is cancelled. It then has two seconds to finish its request and send what is left,
// so that a clean stop repeats nothing.
func (f *Forwarder) Run(ctx context.Context) {
	workCtx, cancelWork := context.WithCancel(context.WithoutCancel(ctx))
	defer cancelWork()
	unregister := context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancelWork) })
	defer unregister()
	defer f.finish(context.WithoutCancel(ctx))

	for failures := 0; ; {
		began := time.Now()
		stopping := ctx.Err() != nil
		sent, more, err := f.runRound(workCtx)
		if workCtx.Err() != nil {
			return
		}
		f.noteRound(!more && err == nil, sent.Refused > 0 || err != nil)
		f.setError(err)
		wait := f.interval - time.Since(began)
		if err != nil {
			f.disconnect()
			wait = backoff(f.interval/2, failures, err)
			failures++
		} else {
			failures = 0
			if more {
				wait = 0
			}
		}
		retry.Sleep(ctx, wait)
		if stopping || ctx.Err() != nil && (more || err != nil) {
			return
		}
	}
}

// Progress is what became of the samples of one page.
type Progress struct{ Accepted, Refused int64 }

// Drain sends all that is waiting, and gives up at the first failure. It is for a command to call while no
// service runs.
func (f *Forwarder) Drain(ctx context.Context, progress func(Progress)) error {
	defer f.finish(context.WithoutCancel(ctx))
	for {
		sent, more, err := f.runRound(ctx)
		if err != nil || sent == (Progress{}) && !more {
			return err
		}
		progress(sent)
	}
}

// backoff returns a delay that doubles with each failure. Jitter keeps many sites from retrying at the same moment.
func backoff(first time.Duration, failures int, err error) time.Duration {
	wait := retry.Delay(first, maxBackoff, failures)
	wait -= rand.N(wait/4 + 1)
	if r, ok := errors.AsType[*reply](err); ok {
		wait = max(wait, min(r.retryAfter, maxBackoff))
	}
	return wait
}

// runRound sends one page, and reports whether more may be waiting.
func (f *Forwarder) runRound(ctx context.Context) (sent Progress, more bool, err error) {
	if err := f.openCursor(ctx); err != nil {
		return sent, false, err
	}
	if err := f.connectIfBehind(ctx); err != nil {
		return sent, false, err
	}
	size := max(partsPerPage*f.partSamples, minPageSamples)
	page, err := f.cursor.Next(ctx, size)
	if err != nil {
		return sent, false, fmt.Errorf("reading the store: %w", err)
	}
	if !page.Empty() {
		if sent.Refused, err = f.forwardPage(ctx, page); err != nil {
			return sent, false, err
		}
		sent.Accepted = int64(page.Samples) - sent.Refused
		more = page.Samples >= size || len(page.Entries) > 0 // what arrived during the request waits for the next one
	}
	if !more {
		err = f.sendChainHead(ctx)
	}
	return sent, more, errors.Join(err, f.recordRefusals(ctx, false))
}

func (f *Forwarder) openCursor(ctx context.Context) error {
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
	f.cursor = cursor
	f.sentChainHead = head
	f.status.LastRefusal = refusal
	return nil
}

func (f *Forwarder) stateKey(what string) string { return "influx/" + what + "/" + f.config.Name }

// forwardPage delivers a page, records what was refused, and only then moves the cursor.
func (f *Forwarder) forwardPage(ctx context.Context, page storage.Page) (refused int64, err error) {
	if err := f.ensureConnected(ctx); err != nil {
		return 0, err
	}
	d := delivery{f: f}
	err = d.run(ctx, page.Scans)
	f.adaptPartSize(page, d.sawTooLarge || errors.Is(err, errTimeout))
	if err != nil {
		return 0, err
	}
	f.acceptsOnlySamples = f.acceptsOnlySamples || f.probeRefusal != nil && d.accepted != nil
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

// adaptPartSize halves the requests for a server or a network that cannot take them, and later tries larger ones again.
func (f *Forwarder) adaptPartSize(page storage.Page, shrink bool) {
	if shrink {
		f.partSamples = max(min(f.partSamples, page.Samples)/2, 1)
		f.pagesSinceResize = 0
		return
	}
	f.pagesSinceResize++
	if f.pagesSinceResize >= pagesToGrow {
		f.partSamples = min(2*f.partSamples, maxPartSamples)
		f.pagesSinceResize = 0
	}
}

// connectIfBehind connects before a page is read, if anything is waiting. During an outage that saves reading a page
// into memory at every attempt.
func (f *Forwarder) connectIfBehind(ctx context.Context) error {
	if f.conn != nil {
		return nil
	}
	if page, err := f.cursor.Next(ctx, 1); err != nil || page.Empty() {
		return nil // the round's own read meets the error again
	}
	return f.ensureConnected(ctx)
}

// ensureConnected connects, if need be, and sends a probe. Before any page is encoded, the answer tells whether the
// server is up, which Authorization header it takes, and whether it is VictoriaMetrics.
func (f *Forwarder) ensureConnected(ctx context.Context) error {
	if f.conn != nil {
		return nil
	}
	conn, err := connect(f.config)
	if err != nil {
		return err
	}
	f.conn = conn
	f.acceptsOnlySamples = false
	for i := range f.senders {
		f.senders[i].attach(conn)
	}
	err = f.sendProbe(ctx)
	if r, ok := errors.AsType[*reply](err); ok && r.status == http.StatusUnauthorized && conn.nextAuthHeader() {
		err = f.sendProbe(ctx)
	}
	if conn.isVictoria.Load() && f.config.Server != Victoria {
		f.setServer(Victoria)
	}
	f.probeRefusal = asRefusal(err)
	if f.probeRefusal != nil {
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

// finish disconnects, and records the refusals that are pending.
func (f *Forwarder) finish(ctx context.Context) {
	f.disconnect()
	if err := f.recordRefusals(ctx, true); err != nil {
		f.log.Error().Err(err).Msg("refused samples are counted, but have no event")
	}
}
