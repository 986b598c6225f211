// This file injects disk faults by hooking SQLite's virtual file system.

package storage

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// faultyDisk stands between SQLite and the real files of one folder. It can be full or slow,
// and it knows which writes have been synced, and so what a power cut could leave.
type faultyDisk struct {
	mu           sync.Mutex
	files        map[string]*diskFile
	full         bool
	noWALIndex   bool   // not even the WAL index fits
	readsToFault int    // if positive, that read from now fails
	stall        func() // called during each sync
	beforeSync   func() // called with mu held
}

type diskFile struct {
	synced  []byte
	pending []diskWrite
}

// diskWrite is a write, or with no data a truncation.
type diskWrite struct {
	offset int64
	data   []byte
}

func (w diskWrite) apply(file []byte) []byte {
	end := int(w.offset) + len(w.data)
	file = append(file, make([]byte, max(end-len(file), 0))...)
	if w.data == nil {
		return file[:end]
	}
	copy(file[w.offset:], w.data)
	return file
}

func newFaultyDisk(t *testing.T) (*faultyDisk, string) {
	d := &faultyDisk{files: map[string]*diskFile{}}
	dir := must(filepath.EvalSymlinks(t.TempDir()))
	disks.Store(dir, d)
	t.Cleanup(func() { disks.Delete(dir) })
	return d, dir
}

func (d *faultyDisk) set(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
}

// powerCut returns the database and its WAL as a power cut now could leave them. Each sector that is not synced has
// reached the disk with the given chance.
func (d *faultyDisk) powerCut(random *rand.Rand, chance float64) map[string][]byte {
	files := map[string][]byte{}
	for _, name := range []string{FileName, FileName + "-wal"} {
		f := d.files[name]
		if f == nil {
			continue
		}
		files[name] = slices.Clone(f.synced)
		for _, w := range f.pending {
			for more := true; more; more = len(w.data) > 0 {
				n := min(len(w.data), 512-int(w.offset%512))
				if random.Float64() < chance {
					files[name] = diskWrite{w.offset, w.data[:n]}.apply(files[name])
				}
				w.offset += int64(n)
				w.data = w.data[n:]
			}
		}
	}
	return files
}

// The rest hooks the methods of SQLite's own file system, so locks and shared memory stay the real ones.

type (
	openFunc     = func(tls *libc.TLS, vfs, name, file uintptr, flags int32, out uintptr) int32
	writeFunc    = func(tls *libc.TLS, file, buf uintptr, n int32, offset int64) int32
	truncateFunc = func(tls *libc.TLS, file uintptr, size int64) int32
	syncFunc     = func(tls *libc.TLS, file uintptr, flags int32) int32
)

type hookedFile struct {
	*faultyDisk
	*diskFile
	real sqlite3.Tsqlite3_io_methods
}

var (
	disks, hookedFiles sync.Map // by folder, and by SQLite's pointer to the file
	realOpen           openFunc
)

func unsafeCast[To, From any](v From) To { return *(*To)(unsafe.Pointer(&v)) }

func init() {
	tls := libc.NewTLS()
	defer tls.Close()
	vfs := unsafeCast[*sqlite3.Tsqlite3_vfs](sqlite3.Xsqlite3_vfs_find(tls, 0))
	realOpen = unsafeCast[openFunc](vfs.FxOpen)
	vfs.FxOpen = unsafeCast[uintptr, openFunc](hookOpen)
}

func hookOpen(tls *libc.TLS, vfs, name, file uintptr, flags int32, out uintptr) int32 {
	code := realOpen(tls, vfs, name, file, flags, out)
	path := libc.GoString(name)
	found, ok := disks.Load(filepath.Dir(path))
	if !ok || code != sqlite3.SQLITE_OK {
		return code
	}
	d := found.(*faultyDisk)
	base := filepath.Base(path)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.files[base] == nil {
		d.files[base] = &diskFile{synced: must(os.ReadFile(path))}
	} else if must(os.Stat(path)).Size() == 0 { // it may have been deleted and made again
		d.files[base].pending = append(d.files[base].pending, diskWrite{})
	}
	table := unsafeCast[*uintptr](file)
	h := &hookedFile{d, d.files[base], *unsafeCast[*sqlite3.Tsqlite3_io_methods](*table)}
	hookedFiles.Store(file, h)
	*table = libc.Xmalloc(tls, libc.Tsize_t(unsafe.Sizeof(h.real)))
	methods := unsafeCast[*sqlite3.Tsqlite3_io_methods](*table)
	*methods = h.real
	methods.FxWrite = unsafeCast[uintptr, writeFunc](hookWrite)
	methods.FxTruncate = unsafeCast[uintptr, truncateFunc](hookTruncate)
	methods.FxSync = unsafeCast[uintptr, syncFunc](hookSync)
	methods.FxRead = unsafeCast[uintptr, writeFunc](hookRead)
	if d.noWALIndex {
		methods.FxShmMap = unsafeCast[uintptr](refuseWALIndex)
	}
	return code
}

func refuseWALIndex(*libc.TLS, uintptr, int32, int32, int32, uintptr) int32 {
	return sqlite3.SQLITE_IOERR_SHMSIZE
}

func lockHooked(file uintptr) *hookedFile {
	found, _ := hookedFiles.Load(file)
	h := found.(*hookedFile)
	h.mu.Lock()
	return h
}

func hookWrite(tls *libc.TLS, file, buf uintptr, n int32, offset int64) int32 {
	h := lockHooked(file)
	defer h.mu.Unlock()
	if h.full {
		n = (n + 1) / 2
	}
	h.pending = append(h.pending, diskWrite{offset, slices.Clone(unsafe.Slice(unsafeCast[*byte](buf), n))})
	code := unsafeCast[writeFunc](h.real.FxWrite)(tls, file, buf, n, offset)
	if !h.full {
		return code
	}
	return sqlite3.SQLITE_FULL
}

func hookTruncate(tls *libc.TLS, file uintptr, size int64) int32 {
	h := lockHooked(file)
	defer h.mu.Unlock()
	h.pending = append(h.pending, diskWrite{offset: size})
	return unsafeCast[truncateFunc](h.real.FxTruncate)(tls, file, size)
}

func hookSync(_ *libc.TLS, file uintptr, _ int32) int32 {
	h := lockHooked(file)
	if h.beforeSync != nil {
		h.beforeSync()
	}
	for _, w := range h.pending {
		h.synced = w.apply(h.synced)
	}
	stall := h.stall
	h.pending = nil
	h.mu.Unlock()
	if stall != nil {
		stall()
	}
	return sqlite3.SQLITE_OK
}

func hookRead(tls *libc.TLS, file, buf uintptr, n int32, offset int64) int32 {
	h := lockHooked(file)
	defer h.mu.Unlock()
	h.readsToFault--
	if h.readsToFault == 0 {
		return sqlite3.SQLITE_IOERR_CORRUPTFS // what SQLite makes of EIO
	}
	return unsafeCast[writeFunc](h.real.FxRead)(tls, file, buf, n, offset)
}
