package webhook

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/retry"
	"looplog/internal/status"
)

const (
	lookEvery  = time.Second
	maxBackoff = 5 * time.Minute
	maxPending = 1000 // alerts kept while the URL is down; the oldest make way
)

// FailedBatch is a batch to tell of.
type FailedBatch struct {
	ID, Reason string
	End        time.Time
}

// Source is what a Notifier watches.
type Source struct {
	Language string
	Zone     *time.Location
	Status   func() status.Status
	// FailedBatches returns those not yet told of, and a function to call once they are.
	FailedBatches func(context.Context) (batches []FailedBatch, told func(), err error)
}

// Notifier sends alerts to one URL.
type Notifier struct {
	config Config
	source Source
	log    zerolog.Logger
	client *http.Client

	faults  map[alertKey]*fault
	pending []alert
	failure retry.Failure
}

// fault follows one condition from its first sighting until its end has been told.
type fault struct {
	present, told bool
	since         time.Time // of the last change of present
	detail        string
}

// New returns a Notifier that does nothing until Run.
func New(config Config, source Source, log zerolog.Logger) *Notifier {
	return &Notifier{config: config, source: source, log: log, client: newClient(), faults: map[alertKey]*fault{}}
}

// Failure says why the last message did not arrive, or returns "".
func (n *Notifier) Failure() string { return n.failure.Message() }

// Run watches and sends until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	defer n.client.CloseIdleConnections()
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	var (
		notBefore time.Time
		lastSent  = time.Now()
		failures  int
	)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now, state := time.Now(), n.source.Status()
		n.observe(state, now)
		if now.Before(notBefore) {
			continue
		}
		switch sent, err := n.deliver(ctx, state, n.config.Heartbeat > 0 && now.Sub(lastSent) >= n.config.Heartbeat); {
		case err != nil && ctx.Err() == nil:
			notBefore = now.Add(retry.Delay(lookEvery, maxBackoff, failures))
			failures++
			if n.failure.Set(err.Error()) == "" {
				n.log.Warn().Err(err).Msg("webhook not delivered; retrying")
			}
		case sent:
			failures = 0
			lastSent = now
			notBefore = now.Add(n.config.MinInterval)
			if n.failure.Clear() {
				n.log.Info().Msg("webhook delivered again")
			}
		}
	}
}

// observe queues each fault, and each end of one, that has lasted for the delay.
func (n *Notifier) observe(state status.Status, now time.Time) {
	current := faults(state, n.config.BacklogAge)
	for key, detail := range current {
		if n.faults[key] == nil && n.config.wants(key.kind) {
			n.faults[key] = &fault{detail: detail}
		}
	}
	var fresh []alert
	for key, f := range n.faults {
		if _, present := current[key]; present != f.present {
			f.present, f.since = present, now
		}
		if f.present != f.told && now.Sub(f.since) >= n.config.Delay {
			f.told = f.present
			fresh = append(fresh, newAlert(n.source.Language, key, !f.present, f.since.In(n.source.Zone), f.detail))
		}
		if !f.present && !f.told {
			delete(n.faults, key)
		}
	}
	slices.SortFunc(fresh, func(a, b alert) int { return cmp.Compare(a.Message, b.Message) })
	n.pending = append(n.pending, fresh...)
	n.pending = n.pending[max(0, len(n.pending)-maxPending):]
}

// deliver sends all that waits as one message.
func (n *Notifier) deliver(ctx context.Context, state status.Status, heartbeat bool) (sent bool, err error) {
	alerts, told := slices.Clone(n.pending), func() {}
	if n.config.wants(batchFailed) {
		// A store that cannot be read must not hold back the alert that says so.
		if batches, done, err := n.source.FailedBatches(ctx); err == nil {
			told = done
			for _, b := range batches {
				alerts = append(alerts, newAlert(n.source.Language, alertKey{batchFailed, b.ID}, false, b.End.In(n.source.Zone), b.Reason))
			}
		}
	}
	if len(alerts) > 0 || heartbeat {
		if err := n.post(ctx, state.Site, alerts); err != nil {
			return false, err
		}
		n.pending, sent = nil, true
	}
	told()
	return sent, nil
}
