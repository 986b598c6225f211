package storage

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

func TestBackupsTakenDuringWritesRestore(t *testing.T) {
	t.Parallel()
	s := ownStore(t, folderWith(t, fixtureFile()))
	ctx, cancel := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	writing.Go(func() {
		for n := fixtureScans; ctx.Err() == nil; n++ {
			must(0, s.Append(t.Context(), ovenScans(n, n+1, "a", "b"), nil))
			must(0, s.Compact(t.Context()))
		}
	})
	defer writing.Wait()
	defer cancel()
	command := openStore(t, s.dir)
	for range 3 {
		path := filepath.Join(t.TempDir(), "copy.db")
		head := must(command.Head(t.Context()))
		check(t, command.Backup(t.Context(), path, false))
		backup := must(OpenCopy(t.Context(), path))
		checkVerifies(t, backup, head)
		check(t, backup.Close())
		if len(must(os.ReadDir(filepath.Dir(path)))) != 1 {
			t.Error("there is more than the one file")
		}
		restored := ownStore(t, folderWith(t, must(os.ReadFile(path))))
		n := max(len(allScans(t, restored))/2, fixtureScans)
		appendScans(t, restored, ovenScans(n, n+1, "a", "b"))
		checkScans(t, allScans(t, restored), ovenScans(0, n+1, "a", "b"))
		checkVerifies(t, restored)
		if queryInt(t, restored, "PRAGMA auto_vacuum") != 2 {
			t.Error("the restored store cannot give space back")
		}
	}
}

func TestBackupReplacesNothingUnasked(t *testing.T) {
	t.Parallel()
	s := openStore(t, t.TempDir())
	path := filepath.Join(t.TempDir(), "notes.txt")
	check(t, os.WriteFile(path, []byte("mine"), 0o644))
	if err := s.Backup(t.Context(), path, false); !errors.Is(err, fs.ErrExist) || string(must(os.ReadFile(path))) != "mine" {
		t.Errorf("got %v", err)
	}
	for _, target := range []string{s.path(), s.path() + "-wal", s.dir, filepath.Join(s.dir, "none", "x.db")} {
		if s.Backup(t.Context(), target, true) == nil {
			t.Errorf("%s was accepted", target)
		}
	}
	check(t, s.Backup(t.Context(), path, true))
}

func TestNoOutputMayReplaceTheWALOfALinkedDatabase(t *testing.T) {
	t.Parallel()
	target := filepath.Join(folderWith(t, fixtureFile()), FileName)
	dir := t.TempDir()
	if err := os.Symlink(target, filepath.Join(dir, FileName)); err != nil {
		t.Skipf("this account cannot make symbolic links: %v", err)
	}
	s := ownStore(t, dir)
	for _, suffix := range []string{"", "-wal", "-shm"} {
		if s.CheckOutput(target+suffix) == nil {
			t.Errorf("%s may be replaced", FileName+suffix)
		}
	}
	check(t, s.CheckOutput(target+".csv"))
}
