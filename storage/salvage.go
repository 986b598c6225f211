// This file copies what is readable in another database file into the store.

package storage

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Salvaged is what Salvage recovered.
type Salvaged struct {
	Added
	Events, Entries int64
	Lost            []Finding // what the file is known to have held, but cannot be read
	Empty           bool      // nothing in the file belongs to a store
	KeptAs          string    // its new name, if it was one that the service had set aside
}

// Salvage adds whatever is readable in another database file and its WAL, and is not in the store yet. It reads the
// pages itself, so it needs nothing of the file but the records. It can be run again if interrupted, and never changes
// the file; one that was set aside is renamed, and so no longer reported.
func (s *Store) Salvage(ctx context.Context, path string) (Salvaged, error) {
	return s.salvage(ctx, path, nil)
}

// salvage implements Salvage. For a WAL without its database, loadDefinitions supplies the streams and layouts.
func (s *Store) salvage(ctx context.Context, path string, loadDefinitions func(*damagedFile) error) (result Salvaged, err error) {
	if s.isOwnFile(path) {
		return result, fmt.Errorf("%s is the store in use; name a copy, or a database that was set aside", path)
	}
	d, err := openDamagedFile(ctx, path)
	if err != nil {
		return result, err
	}
	defer d.close()
	if loadDefinitions != nil {
		err = loadDefinitions(d)
	}
	result.Empty = d.empty()
	if err == nil && !result.Empty {
		result.Added, err = s.stage(ctx, "salvaging into", func(st *staging) error {
			var current chunk.Source
			result.Lost, err = d.eachScan(func(source chunk.Source, scan point.Scan) error {
				if source != current { // so that the next stream is checked for duplicates against all of this one
					if err := st.flushAll(); err != nil {
						return err
					}
					current = source
				}
				return st.add(source, scan)
			})
			if err != nil {
				return err
			}
			return d.publish(st, filepath.Base(path), &result)
		})
	}
	if err != nil {
		return Salvaged{}, err
	}
	d.close()
	result.KeptAs, err = s.markSalvaged(path)
	return result, err
}

// Examine returns what is known to be lost from a database file that will not open.
func Examine(ctx context.Context, path string) ([]Finding, error) {
	d, err := openDamagedFile(ctx, path)
	if err != nil {
		return nil, err
	}
	defer d.close()
	return d.eachScan(func(chunk.Source, point.Scan) error { return ctx.Err() })
}

// openReader opens a file for reading. With an error, the reader is empty.
func openReader(path string) (r *io.SectionReader, closeFile func(), err error) {
	r = io.NewSectionReader(strings.NewReader(""), 0, 0)
	closeFile = func() {}
	info, err := os.Stat(path)
	if err != nil {
		return r, closeFile, err
	}
	if !info.Mode().IsRegular() {
		return r, closeFile, fmt.Errorf("%s is not a file; name a database, such as %s", path, filepath.Join(path, FileName))
	}
	file, err := os.Open(path)
	if err != nil {
		return r, closeFile, err
	}
	return io.NewSectionReader(file, 0, info.Size()), func() { _ = file.Close() }, nil
}

// markSalvaged renames a set-aside database and returns its new name. For any other file it returns "".
func (s *Store) markSalvaged(path string) (string, error) {
	folder, _ := os.Stat(filepath.Dir(path))
	dataFolder, _ := os.Stat(s.dir)
	stamp, setAside := strings.CutPrefix(filepath.Base(path), damagedPrefix)
	if !setAside || !os.SameFile(folder, dataFolder) {
		return "", nil
	}
	name := salvagedPrefix + stamp
	if slices.ContainsFunc(s.filesWithPrefix(salvagedPrefix), func(other string) bool { return strings.HasPrefix(other, name) }) {
		name = salvagedPrefix + strings.TrimPrefix(s.newDamagedName(), damagedPrefix)
	}
	if err := renameDatabase(path, filepath.Join(s.dir, name)); err != nil {
		return "", fmt.Errorf("the history is salvaged, but renaming the damaged database failed: %w", err)
	}
	return name, nil
}

// dedupKey is equal for two links that hold the same event or entry, wherever they are in a chain.
func (l link) dedupKey() string {
	if l.kind == linkEvent {
		e := l.event()
		e.SalvagedFrom = ""
		l = eventLink(e)
	}
	l.seq, l.key = 0, 0
	return string(l.content())
}

// publish makes the samples visible, and adds the events and entries that the store lacks.
func (d *damagedFile) publish(st *staging, name string, result *Salvaged) error {
	known := map[string]int{}
	err := st.db.read(st.ctx, func(t *tx) error {
		return t.queryLinks("kind IN (?, ?)", linkEvent, linkEntry)(func(l link) error {
			known[l.dedupKey()]++
			return nil
		})
	})
	if err != nil {
		return err
	}
	var newLinks []link
	for _, seq := range slices.Sorted(maps.Keys(d.links)) {
		if id := d.links[seq].dedupKey(); known[id] > 0 {
			known[id]--
		} else {
			newLinks = append(newLinks, d.links[seq])
		}
	}
	if err := st.publish(func(*tx) error { return nil }); err != nil {
		return err
	}
	for group := range slices.Chunk(newLinks, linksPerWrite) {
		if err := st.db.write(st.ctx, synced, func(t *tx) error { return t.appendSalvaged(group, name, result) }); err != nil {
			return err
		}
		time.Sleep(2 * time.Millisecond) // lets the service have the lock
	}
	var total Added
	for _, b := range st.ordered {
		total.add(b.added)
	}
	if total.Samples == 0 && len(newLinks) == 0 {
		return nil
	}
	events := []point.Event{{Time: time.Now(), Kind: point.EventStoreDamaged, From: total.From, To: total.To,
		Message: fmt.Sprintf("salvaged from %s (samples: %d, events: %d, batch entries: %d)",
			name, total.Samples, result.Events, result.Entries)}}
	for _, f := range result.Lost[:min(len(result.Lost), linksPerWrite)] {
		events = append(events, f.event())
	}
	return st.db.write(st.ctx, synced, func(t *tx) error { return t.appendEvents(events...) })
}

const linksPerWrite = 500

// appendSalvaged appends entries and events. It marks the events as salvaged, since their place in this chain says
// nothing of when they happened.
func (t *tx) appendSalvaged(links []link, name string, result *Salvaged) (err error) {
	for i := 0; i < len(links) && err == nil; i++ {
		if l := links[i]; l.kind == linkEntry {
			result.Entries++
			err = t.appendEntry(l.entry())
		} else {
			e := l.event()
			e.SalvagedFrom = cmp.Or(e.SalvagedFrom, name)
			result.Events++
			err = t.appendEvents(e)
		}
	}
	return err
}
