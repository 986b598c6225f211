package storage

import (
	"path/filepath"
	"slices"
	"testing"
)

func TestSalvageNamesWhatIsLostAndABackupFillsTheHole(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	result := must(s.Salvage(t.Context(), filepath.Join(folder(t, flipIn(t, secondChunkOfA)), FileName)))
	same(t, all(t, s), withoutSecondChunkOfA())
	if want := missing("a", 1400, second(3599).UnixMilli(), second(5000).UnixMilli()); !slices.Equal(result.Lost, []Finding{want}) {
		t.Errorf("lost %v, want %v", result.Lost, want)
	}
	if result = must(s.Salvage(t.Context(), filepath.Join(folder(t, sampleFile()), FileName))); result.Samples != 2*1400 {
		t.Errorf("the backup gave %+v", result)
	}
	same(t, all(t, s), ovens(0, sampleScans, "a", "b"))
	if _, err := s.Salvage(t.Context(), s.path()); err == nil {
		t.Error("the store was salvaged into itself")
	}
}
