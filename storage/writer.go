// This file holds the Writer, which queues scans and events in memory and commits them in groups.

package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

const (
	groupCommitDelay  = 80 * time.Millisecond // how long a scan waits for others to share its commit
	retryDelay        = 500 * time.Millisecond
	heartbeatInterval = time.Second
	stopTimeout       = 2500 * time.Millisecond

	maxPendingBytes  = 16 << 20
	slowPointReserve = 2 << 20 // extra, for scans with slow points, which would not be read again
	maxPendingEvents = 10_000
)

// Writer commits scans and events in groups. Its methods never wait for the disk:
// while that fails it holds what it is given, up to a limit, and records what it had to drop.
type Writer struct {
	store         *Store
	wake          chan struct{}
	quit, done    chan struct{}
	commitSignal  signal // for Flush
	startTime     time.Time
	startRecorded bool // the start event is stored, or none is needed

	mu           sync.Mutex
	encoder      rowEncoder
	scans        []pendingScan
	pendingBytes int
	maxBytes     int
	events       []point.Event
	dropped      map[string]*dropCount // by device; events count under ""
	committed    struct{ scans, events int64 }
	health       Health
	alive        time.Time
}

// dropCount counts the dropped scans of one device, or the dropped events, until an event records them.
type dropCount struct {
	count    int64
	from, to time.Time
}

func newWriter(s *Store) *Writer {
	return &Writer{
		store:         s,
		wake:          make(chan struct{}, 1),
		quit:          make(chan struct{}),
		done:          make(chan struct{}),
		startTime:     time.Now(),
		alive:         time.Now(),
		maxBytes:      maxPendingBytes,
		dropped:       map[string]*dropCount{},
		startRecorded: s.serviceLock == nil,
	}
}

// Writer returns the store's one Writer, which runs until Close.
func (s *Store) Writer() *Writer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writer == nil {
		s.writer = newWriter(s)
		go s.writer.run()
	}
	return s.writer
}

// Scan queues a scan, and keeps no reference to its slice.
func (w *Writer) Scan(scan point.Scan) {
	if len(scan.Samples) == 0 {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	isSlow := func(s point.Sample) bool { return s.Slow }
	reserveFull := w.pendingBytes >= w.maxBytes+slowPointReserve
	if w.pendingBytes >= w.maxBytes && (reserveFull || !slices.ContainsFunc(scan.Samples, isSlow)) {
		w.health.DroppedScans++
		w.drop(scan.Device, scan.Time)
		return
	}
	row := w.encoder.encode(sourceOf(scan), scan)
	w.scans = append(w.scans, row)
	w.pendingBytes += row.size()
	trySend(w.wake)
}

// Event queues an event.
func (w *Writer) Event(event point.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.events) >= maxPendingEvents {
		w.drop("", event.Time)
		return
	}
	w.events = append(w.events, event)
	trySend(w.wake)
}

func (w *Writer) drop(device string, at time.Time) {
	if w.dropped[device] == nil {
		w.dropped[device] = &dropCount{from: at}
	}
	w.dropped[device].count++
	w.dropped[device].to = at
}

// queueDropEvents queues an event for each dropCount, once there is room for scans again. The caller holds mu.
func (w *Writer) queueDropEvents() {
	if len(w.dropped) == 0 || w.pendingBytes >= w.maxBytes {
		return
	}
	for _, device := range slices.Sorted(maps.Keys(w.dropped)) {
		d := w.dropped[device]
		what := "scans"
		if device == "" {
			what = "events"
		}
		w.events = append(w.events, point.Event{
			Time:   time.Now(),
			Kind:   point.EventDataDropped,
			Device: device,
			From:   d.from,
			To:     d.to,
			Message: fmt.Sprintf("%d %s were dropped: the store could not be written, and the memory for waiting ones was full",
				d.count, what),
		})
	}
	clear(w.dropped)
}

// Flush returns when all that was queued before the call is on disk, or when ctx is done.
func (w *Writer) Flush(ctx context.Context) error {
	w.mu.Lock()
	scans := w.committed.scans + int64(len(w.scans))
	events := w.committed.events + int64(len(w.events))
	w.mu.Unlock()
	for {
		nextCommit := w.commitSignal.wait()
		w.mu.Lock()
		done := w.committed.scans >= scans && w.committed.events >= events
		lastError := w.health.Error
		w.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-nextCommit:
		case <-ctx.Done():
			return fmt.Errorf("%s: %w", cmp.Or(lastError, "waiting for the disk"), ctx.Err())
		}
	}
}

// Alive returns the time of the commit loop's last pass. It makes one every second, even while the disk is full.
func (w *Writer) Alive() time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.alive
}

// run is the commit loop.
func (w *Writer) run() {
	defer close(w.done)
	timer := time.NewTimer(heartbeatInterval)
	defer timer.Stop()
	pause := func(d time.Duration, wake <-chan struct{}) (woken, quit bool) {
		timer.Reset(d)
		select {
		case <-wake:
			return true, false
		case <-timer.C:
			return false, false
		case <-w.quit:
			return false, true
		}
	}
	for commitTime := time.Duration(0); ; {
		woken, quit := pause(heartbeatInterval, w.wake)
		if woken {
			_, quit = pause(groupCommitDelay-commitTime, nil) // scans queued during the last commit have waited already
		}
		if quit {
			return
		}
		start := time.Now()
		ctx, cancel := context.WithTimeout(context.Background(), heartbeatInterval)
		err := w.commit(ctx)
		cancel()
		commitTime = time.Since(start)
		if err != nil {
			pause(retryDelay, nil)
			trySend(w.wake)
		}
	}
}

// stop ends the loop and commits what is left, with the stop event last.
func (w *Writer) stop() error {
	close(w.quit)
	<-w.done
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	for w.hasPending() {
		if err := w.commit(ctx); err != nil {
			return fmt.Errorf("%d scans are lost: %w", w.Health().HeldScans, err)
		}
	}
	if w.store.serviceLock == nil {
		return nil
	}
	db, err := w.store.database()
	if err != nil {
		return err
	}
	return db.write(ctx, synced, func(t *tx) error {
		err := t.appendEvents(point.Event{Time: time.Now(), Kind: point.EventStop, Message: "logging stopped"})
		if err == nil {
			t.manifest.running = false
		}
		return err
	})
}

func (w *Writer) hasPending() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.scans)+len(w.events)+len(w.dropped) > 0 || !w.startRecorded
}

// commit stores the next group and updates the health. If the service's database is corrupt, it sets that aside and
// stores the group in a new one.
func (w *Writer) commit(ctx context.Context) error {
	err := w.commitGroup(ctx)
	if mayBeReadError(err) {
		err = w.commitGroup(ctx)
	}
	if sqliteCode(err) == sqlite3.SQLITE_READONLY && w.store.serviceLock != nil {
		err = w.store.diagnoseReadOnly(err)
	}
	if isCorrupt(err) && w.store.serviceLock != nil {
		var f Finding
		if f, err = w.store.setAside(err); err == nil {
			w.store.reportDamage(f)
			err = w.commitGroup(ctx)
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errLockTimeout
	}
	w.mu.Lock()
	wasFailing := w.health.Error != ""
	w.alive = time.Now()
	w.health.Error = ""
	if err != nil {
		w.health.Error = w.store.wrapError("writing to", err).Error()
	}
	message := w.health.Error
	w.mu.Unlock()
	switch log := w.store.options.Log; {
	case err != nil && !wasFailing:
		log.Error().Str("error", message).Msg("scans cannot be stored; holding them in memory")
	case err == nil && wasFailing:
		log.Info().Msg("scans are being stored again")
	}
	return err
}

func (w *Writer) commitGroup(ctx context.Context) error {
	db, opened, err := w.store.ensureDatabase(ctx)
	if err != nil {
		return err
	}
	w.startRecorded = w.startRecorded && !opened
	if !w.hasPending() {
		return nil
	}
	scans, events, size := w.nextGroup()
	var needsPack bool
	err = db.write(ctx, synced, func(t *tx) (err error) {
		t.ctx = context.WithoutCancel(ctx) // the timeout is for taking the lock; a slow commit must finish
		if !w.startRecorded {
			err = w.recordStart(t)
		}
		if err == nil {
			needsPack, err = t.appendScans(scans)
		}
		if err == nil {
			err = t.appendEvents(events...)
		}
		return err
	})
	if err != nil {
		return err
	}
	w.startRecorded = true
	if needsPack {
		trySend(w.store.needsPack)
	}
	w.dequeue(scans, events, size)
	return nil
}

// nextGroup returns the front of the queues, which stays there until it is committed.
func (w *Writer) nextGroup() (scans []pendingScan, events []point.Event, size int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	select {
	case <-w.wake:
	default:
	}
	n := 0
	for ; n < len(w.scans) && size < maxCommitBytes; n++ {
		size += w.scans[n].size()
	}
	return w.scans[:n], w.events, size
}

// dequeue removes a committed group from the queues, and wakes Flush.
func (w *Writer) dequeue(scans []pendingScan, events []point.Event, size int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, scan := range scans {
		w.health.Samples += int64(len(scan.Layout.Columns))
	}
	w.health.LastCommit = time.Now()
	w.committed.scans += int64(len(scans))
	w.committed.events += int64(len(events))
	w.commitSignal.broadcast()
	w.scans = slices.Delete(w.scans, 0, len(scans))
	w.events = slices.Delete(w.events, 0, len(events))
	w.pendingBytes -= size
	if len(w.scans) == 0 && cap(w.scans) > 4096 {
		w.scans = nil
	}
	w.queueDropEvents()
	if len(w.scans)+len(w.events) > 0 {
		trySend(w.wake)
	}
}

// recordStart appends the start event, after an unclean_stop event if the last run did not record its stop.
func (w *Writer) recordStart(t *tx) error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	if m.running {
		unclean := point.Event{Time: w.startTime, Kind: point.EventUncleanStop,
			Message: "the last run ended without a stop: a power cut, a crash or a kill"}
		if m.lastScanTime != 0 {
			unclean.From, unclean.To = chunk.Time(m.lastScanTime), w.startTime
		}
		if err := t.appendEvents(unclean); err != nil {
			return err
		}
	}
	m.running = true
	return t.appendEvents(point.Event{Time: w.startTime, Kind: point.EventStart,
		Message: "logging started with looplog " + cmp.Or(w.store.options.Version, "of an unknown version")})
}
