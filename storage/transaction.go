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

// errStopRows ends a query's rows early.
var errStopRows = errors.New("enough rows")

// tx is a transaction. Its statements are prepared once for each connection.
type tx struct {
	ctx  context.Context
	db   *database
	pool *pool
	sql  *sql.Tx

	manifest   *manifest            // saved with a write once it has been asked for
	newStreams map[chunk.Source]int // streams that only this transaction knows yet
	notify     bool                 // it adds something that readers wait for
}

// begin keeps ctx from the driver, which would start a goroutine for each statement; queries check it between rows.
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

// execScript runs statements that are not worth keeping.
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

// each scans every row into dest and calls visit, which may return errEnough. A row whose columns
// have the wrong types is passed over, as if it were missing, and reported as damage.
func (r rowQuery) each(visit func() error, dest ...any) error {
	visited := false
	err := r.run(func() error { visited = true; return visit() }, dest)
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
	err = r.each(func() error { found = true; return errStopRows }, dest...)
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

// read runs work on one consistent state of the store.
func (db *database) read(ctx context.Context, work func(*tx) error) error {
	var t *tx
	err := retryWhileBusy(ctx, func() (err error) {
		if t, err = db.begin(ctx, unsynced, true); err != nil {
			return err
		}
		if err = t.exec("PRAGMA schema_version"); err != nil { // takes the snapshot, which is when a reader can be kept waiting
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

// write runs work and commits it. The service's commits wait meanwhile, so work must be brief.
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

// retryWhileBusy repeats an attempt for as long as another process is in its way, up to busyWait.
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
