package storage

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// bookkeeping is the tables that hold no record, and what follows from losing each.
var bookkeeping = [...]struct{ table, loss string }{
	{"cursors", "the destinations' positions were damaged, so they are sent everything again"},
	{"resends", "the queue of periods to send again was damaged; repeat any `looplog resend` that had not finished"},
	{"state", "the bookmarks were damaged, so daily files and reports may be written again"},
}

// chunkListProbe reads the pages at which the list of chunks and its indexes grow.
const chunkListProbe = `SELECT (SELECT head FROM chunks ORDER BY id DESC LIMIT 1),
	(SELECT first FROM chunks ORDER BY stream DESC, first DESC LIMIT 1),
	(SELECT since FROM chunks ORDER BY stream DESC, since DESC LIMIT 1)`

// mend looks, as the service starts, for bad pages that would let it commit scans that nothing could then read or
// forward. It replaces damaged bookkeeping, and fails if the database must be set aside.
func (db *database) mend(ctx context.Context) error {
	probe := func(query string) error { return db.read(ctx, func(t *tx) error { return t.script(query) }) }
	if err := probe(chunkListProbe); isDamage(err) {
		return err
	}
	for _, b := range bookkeeping {
		if !isDamage(probe("SELECT count(*) FROM " + b.table)) {
			continue
		}
		// A table with a bad page cannot be dropped. Renaming it touches the schema alone.
		_, columns, _ := strings.Cut(schema1, "CREATE TABLE "+b.table+" ")
		columns, _, _ = strings.Cut(columns, ";")
		replace := fmt.Sprintf("ALTER TABLE %[1]s RENAME TO damaged_%[1]s_%[2]d; CREATE TABLE %[1]s %[3]s", b.table, time.Now().UnixMilli(), columns)
		if err := db.write(ctx, synced, func(t *tx) error { return t.script(replace) }); err != nil {
			return err
		}
		db.store.report(Finding{Problem: b.loss})
	}
	return nil
}
