// This file holds the loop that polls the status, queues alerts and sends them, with backoff.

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
	pollInterval = time.Second
	maxBackoff   = 5 * time.Minute
	maxPending   = 1000 // alerts kept while the URL is down; the oldest are dropped
)

// FailedBatch is a batch that failed its checks.
type FailedBatch struct {
	ID, Reason string
	End        time.Time
}

// Source is what a Notifier watches.
type Source struct {
	Language string
	Zone     *time.Location
	Status   func() status.Status
	// FailedBatches returns those not yet reported, and a function to call once they have been sent.
	FailedBatches func(context.Context) (batches []FailedBatch, markSent func(), err error)
}

// Notifier sends alerts to one URL.
type Notifier struct {
	config Config
	source Source
	log    zerolog.Logger
	client *http.Client

	conditions map[alertKey]*conditionState
	pending    []alert
	failure    retry.Failure
}

// conditionState tracks one condition from when it is first seen until it is inactive and has no raised alert.
type conditionState struct {
	active  bool      // it holds now
	alerted bool      // an alert has been raised and not cleared
	since   time.Time // of the last change of active
	detail  string
}

// New returns a Notifier that does nothing until Run.
func New(config Config, source Source, log zerolog.Logger) *Notifier {
	return &Notifier{
		config: config, source: source, log: log,
		client: newClient(), conditions: map[alertKey]*conditionState{},
	}
}

// LastError returns why the last message was not delivered, or "".
func (n *Notifier) LastError() string { return n.failure.Message() }

// Run polls the status and sends alerts until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	defer n.client.CloseIdleConnections()
	ticker := time.NewTicker(pollInterval)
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
		now := time.Now()
		state := n.source.Status()
		n.queueAlerts(state, now)
		if now.Before(notBefore) {
			continue
		}
		heartbeatDue := n.config.Heartbeat > 0 && now.Sub(lastSent) >= n.config.Heartbeat
		sent, err := n.deliver(ctx, state, heartbeatDue)
		switch {
		case err != nil && ctx.Err() == nil:
			notBefore = now.Add(retry.Delay(pollInterval, maxBackoff, failures))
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

// queueAlerts queues an alert for each condition that began or ended, once the change has lasted for the delay.
func (n *Notifier) queueAlerts(state status.Status, now time.Time) {
	current := activeConditions(state, n.config.BacklogAge)
	for key, detail := range current {
		if n.conditions[key] == nil && n.config.wants(key.kind) {
			n.conditions[key] = &conditionState{detail: detail}
		}
	}
	var alerts []alert
	for key, c := range n.conditions {
		if _, active := current[key]; active != c.active {
			c.active = active
			c.since = now
		}
		if c.active != c.alerted && now.Sub(c.since) >= n.config.Delay {
			c.alerted = c.active
			alerts = append(alerts, newAlert(n.source.Language, key, !c.active, c.since.In(n.source.Zone), c.detail))
		}
		if !c.active && !c.alerted {
			delete(n.conditions, key)
		}
	}
	slices.SortFunc(alerts, func(a, b alert) int { return cmp.Compare(a.Message, b.Message) })
	n.pending = append(n.pending, alerts...)
	n.pending = n.pending[max(0, len(n.pending)-maxPending):]
}

// deliver sends the pending alerts and the failed batches as one message. With heartbeat it sends one even if empty.
func (n *Notifier) deliver(ctx context.Context, state status.Status, heartbeat bool) (sent bool, err error) {
	alerts := slices.Clone(n.pending)
	markSent := func() {}
	if n.config.wants(batchFailed) {
		// A store that cannot be read must not hold back the alert that says so.
		if batches, done, err := n.source.FailedBatches(ctx); err == nil {
			markSent = done
			for _, b := range batches {
				key := alertKey{batchFailed, b.ID}
				alerts = append(alerts, newAlert(n.source.Language, key, false, b.End.In(n.source.Zone), b.Reason))
			}
		}
	}
	if len(alerts) > 0 || heartbeat {
		if err := n.post(ctx, state.Site, alerts); err != nil {
			return false, err
		}
		n.pending = nil
		sent = true
	}
	markSent()
	return sent, nil
}
