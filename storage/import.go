// This file imports another logger's scans.

package storage

import (
	"context"
	"fmt"
	"iter"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Added is what an import or a salvage did.
type Added struct {
	Samples    int64     // that were new
	Duplicates int64     // left out: the point had that value at that time already
	Conflicts  int64     // left out: the point had another value at that time, which stays
	From, To   time.Time // of the new ones
}

func (a *Added) add(other Added) {
	if other.Samples > 0 && (a.Samples == 0 || other.From.Before(a.From)) {
		a.From = other.From
	}
	if other.Samples > 0 && (a.Samples == 0 || other.To.After(a.To)) {
		a.To = other.To
	}
	a.Samples += other.Samples
	a.Duplicates += other.Duplicates
	a.Conflicts += other.Conflicts
}

// Import adds another logger's scans, given in any order, and marks them as imported. It adds all or nothing, in
// constant memory and short transactions, and leaves them compacted. It does not keep a scan's slice.
// An error from scans is returned as it is. The name says where they came from, for the event.
func (s *Store) Import(ctx context.Context, name string, scans iter.Seq2[point.Scan, error]) (Added, error) {
	var inputErr error
	added, err := s.stage(ctx, "importing into", func(st *staging) error {
		for scan, err := range scans {
			inputErr = err
			if err != nil {
				return err
			}
			if err := st.add(chunk.Source{Device: scan.Device, Model: scan.Model, Origin: chunk.Imported}, scan); err != nil {
				return err
			}
		}
		return st.publish(func(t *tx) error {
			for _, b := range st.ordered {
				if b.added.Samples == 0 {
					continue
				}
				err := t.appendEvents(point.Event{
					Time:    time.Now(),
					Kind:    point.EventImport,
					Device:  b.Device,
					From:    b.added.From,
					To:      b.added.To,
					Message: fmt.Sprintf("imported %d samples from %s", b.added.Samples, name),
				})
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
	if inputErr != nil {
		return Added{}, inputErr
	}
	return added, err
}
