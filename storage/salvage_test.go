package storage

import (
	"path/filepath"
	"slices"
	"testing"
)

func TestSalvageNamesWhatIsLostAndABackupFillsTheHole(t *testing.T) {
	t.Parallel()
	s := openStore(t, t.TempDir())
	result := must(s.Salvage(t.Context(), filepath.Join(folderWith(t, corruptRecord(t, secondChunkOfA)), FileName)))
	checkScans(t, allScans(t, s), withoutSecondChunkOfA())
	want := missingScans("a", 1400, second(3599).UnixMilli(), second(5000).UnixMilli())
	if !slices.Equal(result.Lost, []Finding{want}) {
		t.Errorf("lost %v, want %v", result.Lost, want)
	}
	result = must(s.Salvage(t.Context(), filepath.Join(folderWith(t, fixtureFile()), FileName)))
	if result.Samples != 2*1400 {
		t.Errorf("the backup gave %+v", result)
	}
	checkScans(t, allScans(t, s), ovenScans(0, fixtureScans, "a", "b"))
	if _, err := s.Salvage(t.Context(), s.path()); err == nil {
		t.Error("the store was salvaged into itself")
	}
}
