// This file holds the SQL schema, the check of the format version, and the migrations.

package storage

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"time"

	"looplog/storage/wire"
)

const (
	applicationID = 0x4c4f4f50 // "LOOP"
	maxFormat     = 9999       // a higher number in the header is corruption, not a newer format
)

// migrations[n] takes a store from format n to n+1, so the current format is their number.
// A released step never changes, and every record that it wrote must stay readable.
var migrations = []func(*tx) error{createFormat1}

const schema1 = `
CREATE TABLE tip (id INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE journal (id INTEGER PRIMARY KEY, latest INTEGER, record BLOB);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE rejects (id INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE streams (id INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE chunks (id INTEGER PRIMARY KEY, stream INTEGER, first INTEGER, scans INTEGER, samples INTEGER, since INTEGER, until INTEGER, head BLOB);
CREATE INDEX chunks_by_number ON chunks (stream, first);
CREATE INDEX chunks_by_time ON chunks (stream, since);
CREATE TABLE bodies (id INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE days (stream INTEGER, day INTEGER, changes INTEGER, summarised INTEGER, PRIMARY KEY (stream, day)) WITHOUT ROWID;
CREATE INDEX days_to_do ON days (stream, day) WHERE changes != summarised;
CREATE TABLE summaries (stream INTEGER, day INTEGER, point TEXT, record BLOB);
CREATE INDEX summaries_by_day ON summaries (stream, day, point);
CREATE TABLE chain (seq INTEGER PRIMARY KEY, kind TEXT, key INTEGER, time INTEGER, topic TEXT, device TEXT, since INTEGER, until INTEGER, body BLOB, sum INTEGER, hash BLOB);
CREATE INDEX chain_by_key ON chain (kind, key);
CREATE INDEX chain_by_topic ON chain (topic, key);
CREATE TABLE cursors (destination TEXT PRIMARY KEY, record BLOB) WITHOUT ROWID;
CREATE TABLE resends (id INTEGER PRIMARY KEY, destination TEXT, since INTEGER, until INTEGER, stream INTEGER, number INTEGER);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
`

// schemaProbe can be prepared only if every table and column is there.
const schemaProbe = `SELECT tip.record, j.latest, j.record, layouts.record, rejects.record, streams.record,
	c.stream, c.first, c.scans, c.samples, c.since, c.until, c.head, bodies.record, d.changes, d.summarised, s.point, s.record,
	l.kind, l.key, l.time, l.topic, l.device, l.since, l.until, l.body, l.sum, l.hash,
	cursors.record, r.destination, r.since, r.until, r.stream, r.number, state.value
	FROM tip, journal j, layouts, rejects, streams, chunks c, bodies, days d, summaries s, chain l, cursors, resends r, state WHERE 0`

func createFormat1(t *tx) error {
	if err := t.execScript(schema1 + fmt.Sprintf("PRAGMA application_id = %d;", applicationID)); err != nil {
		return err
	}
	t.manifest = new(manifest)
	if err := t.setState(trustedTimeKey, strconv.FormatInt(time.Now().UnixMilli(), 10)); err != nil {
		return err
	}
	// The random name ensures that no two stores share a head.
	return t.appendLink(link{kind: linkCreated, time: time.Now().UnixMilli(), body: []byte(rand.Text())})
}

func (t *tx) readFormat() (format int, err error) {
	var application int64
	if _, err := t.query("PRAGMA application_id").one(&application); err != nil {
		return 0, err
	}
	if _, err := t.query("PRAGMA user_version").one(&format); err != nil {
		return 0, err
	}
	switch {
	case application != applicationID || format < 1 || format > maxFormat:
		return 0, fmt.Errorf("the header is not that of a looplog store: %w", wire.ErrDamaged)
	case format > len(migrations):
		return 0, fmt.Errorf("%w: it has format %d, and this one reads up to %d", ErrNewer, format, len(migrations))
	}
	return format, nil
}

// migrate applies the steps after a format. They are in the caller's transaction, so all happen or none.
func (t *tx) migrate(from int) error {
	for n := from; n < len(migrations); n++ {
		if err := migrations[n](t); err != nil {
			if n > 0 && isCorrupt(err) { // a bug in the step must not get an intact store set aside
				return fmt.Errorf("upgrading to format %d: %s; the store is unchanged", n+1, err.Error())
			}
			return err
		}
	}
	return t.execScript(fmt.Sprintf("PRAGMA user_version = %d", len(migrations)))
}

// upgrade checks the format and schema, and brings an older store up to date.
func (db *database) upgrade(ctx context.Context, serviceRunning bool) error {
	var format int
	err := db.read(ctx, func(t *tx) (err error) {
		format, err = t.readFormat()
		return err
	})
	if err == nil && format < len(migrations) {
		if serviceRunning {
			return fmt.Errorf("an older looplog is running on format %d; restart the service to upgrade it", format)
		}
		err = db.write(ctx, synced, func(t *tx) error {
			if format, err = t.readFormat(); err != nil {
				return err
			}
			return t.migrate(format)
		})
	}
	if err != nil {
		return err
	}
	return db.read(ctx, func(t *tx) error { return t.execScript(schemaProbe) })
}
