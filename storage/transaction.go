// This file runs read and write transactions, and the queries within them.

package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// errStopRows, returned by a visit function, ends a query early without an error.
var errStopRows = errors.New("enough rows")

// tx is a transaction. Its statements are prepared once for each connection.
type tx struct {
	ctx  context.Context
	db   *database
	pool *pool
	sql  *sql.Tx

	manifest   *manifest            // nil until loadManifest; a write saves it when it commits
	newStreams map[chunk.Source]int // created by this transaction, and so not in the database's cache
	notify     bool                 // the commit must wake those who wait on Store.Changed
}

// begin starts a transaction. It does not pass ctx to the driver, which would start a goroutine for each statement;
// queries check ctx between rows.
func (db *database) begin(ctx context.Context, d durability, readOnly bool) (*tx, error) {
	inner, err := db.pools[d].BeginTx(context.Background(), &sql.TxOptions{ReadOnly: readOnly})
	return &tx{ctx: ctx, db: db, pool: db.pools[d], sql: inner}, err
}

func (t *tx) prepare(query string) (*sql.Stmt, error) {
	prepared, ok := t.pool.statements.Load(query)
	if !ok {
		// Preparing takes a second connection, which cannot see a table that this transaction made.
		shared, err := t.pool.Prepare(query)
		if err != nil {
			return t.sql.Prepare(query)
		}
		if prepared, ok = t.pool.statements.LoadOrStore(query, shared); ok {
			_ = shared.Close()
		}
	}
	return t.sql.Stmt(prepared.(*sql.Stmt)), nil
}

// execScript runs statements without caching them.
func (t *tx) execScript(statements string) error {
	_, err := t.sql.Exec(statements)
	return err
}

func (t *tx) execResult(query string, args ...any) (sql.Result, error) {
	statement, err := t.prepare(query)
	if err != nil {
		return nil, err
	}
	return statement.Exec(args...)
}

func (t *tx) exec(query string, args ...any) error {
	_, err := t.execResult(query, args...)
	return err
}

// rowQuery is a query that has not run yet.
type rowQuery struct {
	t     *tx
	query string
	args  []any
}

func (t *tx) query(query string, args ...any) rowQuery { return rowQuery{t, query, args} }

// each scans every row into dest and calls visit, which may return errStopRows. A row whose columns have the wrong
// types is skipped, and added to the damage log.
func (r rowQuery) each(visit func() error, dest ...any) error {
	visited := false
	err := r.run(func() error {
		visited = true
		return visit()
	}, dest)
	if !visited && mayBeReadError(err) {
		err = r.run(visit, dest)
	}
	return err
}

func (r rowQuery) run(visit func() error, dest []any) error {
	statement, err := r.t.prepare(r.query)
	if err != nil {
		return err
	}
	result, err := statement.Query(r.args...)
	if err != nil {
		return err
	}
	defer result.Close()
	for result.Next() {
		if err := r.t.ctx.Err(); err != nil {
			return err
		}
		if err := result.Scan(dest...); err != nil {
			r.t.db.store.damage.add(Finding{Problem: fmt.Sprintf("a row of the database is damaged (%.120v)", err)})
		} else if err := visit(); errors.Is(err, errStopRows) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return result.Err()
}

// one scans the first row, if there is one.
func (r rowQuery) one(dest ...any) (found bool, err error) {
	err = r.each(func() error {
		found = true
		return errStopRows
	}, dest...)
	return found, err
}

// record returns the one column of the first row, or wire.ErrDamaged if there is none.
func (r rowQuery) record() (record []byte, err error) {
	found, err := r.one(&record)
	if err == nil && !found {
		err = wire.ErrDamaged
	}
	return record, err
}

// read runs work in a read transaction, which sees one snapshot of the store.
func (db *database) read(ctx context.Context, work func(*tx) error) error {
	var t *tx
	err := retryWhileBusy(ctx, func() (err error) {
		if t, err = db.begin(ctx, unsynced, true); err != nil {
			return err
		}
		if err = t.exec("PRAGMA schema_version"); err != nil { // takes the snapshot: the only step that can be busy
			_ = t.sql.Rollback()
		}
		return err
	})
	if err != nil {
		return err
	}
	defer t.sql.Rollback() //nolint:errcheck // it changed nothing
	return work(t)
}

// write runs work in a write transaction, saves the manifest and commits. The service's commits wait meanwhile, so work
// must be brief.
func (db *database) write(ctx context.Context, d durability, work func(*tx) error) error {
	if db.readOnlyErr != nil {
		return db.readOnlyErr
	}
	var t *tx
	err := retryWhileBusy(ctx, func() (err error) {
		db.writeMu.Lock()
		if t, err = db.begin(ctx, d, false); err != nil {
			db.writeMu.Unlock()
		}
		return err
	})
	if err != nil {
		return err
	}
	defer db.writeMu.Unlock()
	defer t.sql.Rollback() //nolint:errcheck // it does nothing after a commit
	if err = work(t); err == nil {
		err = t.saveManifest()
	}
	if err == nil {
		err = t.sql.Commit()
	}
	if err != nil {
		db.appendCache.reset()
	} else if t.notify {
		db.store.commitSignal.broadcast()
	}
	return err
}

// retryWhileBusy retries an attempt while another process holds SQLite's lock, for up to busyTimeout.
func retryWhileBusy(ctx context.Context, attempt func() error) error {
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := attempt(); !isBusy(err) || time.Since(start) > busyTimeout {
			return err
		}
	}
}
