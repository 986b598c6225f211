package storage

import (
	"slices"
	"testing"
)

func TestADestinationFarBehindGetsEverything(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, fixtureFile())
	s := ownStore(t, dir)
	c := must(s.Cursor(t.Context(), "central"))
	first := cloneScans(must(c.Next(t.Context(), 100)).Scans)
	page := must(c.Next(t.Context(), 100))
	checkScans(t, page.Scans, first) // until it is acknowledged
	check(t, s.Compact(t.Context()))
	check(t, c.Ack(t.Context(), page, 3))
	b := must(c.Backlog(t.Context()))
	if b.Samples != 4*fixtureScans-100 || b.Sent != 97 || b.Refused != 3 || !b.Oldest.Equal(t0) || len(page.Entries) != 1 {
		t.Errorf("backlog %+v after the entries %v", b, page.Entries)
	}
	check(t, s.Close())
	s = ownStore(t, dir)
	checkScans(t, sortByTime(append(first, drain(t, s, "central", 777)...)), ovenScans(0, fixtureScans, "a", "b"))
	checkScans(t, sortByTime(drain(t, s, "another", 1<<20)), ovenScans(0, fixtureScans, "a", "b"))
}

func TestNothingIsSentAgainAfterACleanStop(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	sizes := []int64{}
	for n := 0; n < 100; n += 10 {
		s := ownStore(t, dir)
		appendScans(t, s, ovenScans(n, n+10, "a", "b"))
		checkScans(t, drain(t, s, "central", 7), ovenScans(n, n+10, "a", "b"))
		check(t, s.Close())
		sizes = append(sizes, folderBytes(dir))
	}
	if sizes[9] > sizes[0]+8*pageSize {
		t.Errorf("the folder grew: %v", sizes)
	}
}

func TestResendGivesThePeriodAgainAndOutlastsARestart(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, fixtureFile())
	s := ownStore(t, dir)
	drain(t, s, "central", 1<<20)
	check(t, openStore(t, dir).Resend(t.Context(), "central", second(3000), second(6015)))
	c := must(s.Cursor(t.Context(), "central"))
	page := must(c.Next(t.Context(), 1000))
	first := cloneScans(page.Scans)
	check(t, c.Ack(t.Context(), page, 0))
	check(t, s.Close())
	s = ownStore(t, dir)
	checkScans(t, sortByTime(slices.Concat(first, drain(t, s, "central", 1000))), ovenScans(3000, 6015, "a", "b"))

	check(t, s.Resend(t.Context(), "central", second(50), second(51)))
	if page := must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 1000)); len(page.Scans) != 2 || len(page.Entries) != 1 {
		t.Errorf("a period within a batch gave %+v", page)
	}
}

func TestADamagedIndexDoesNotSkipADestinationPastItsBacklog(t *testing.T) {
	t.Parallel()
	file := slices.Clone(fixtureFile())
	page := queryInt(t, openStore(t, folderWith(t, file)), "SELECT rootpage FROM sqlite_schema WHERE name = 'chunks_by_number'")
	clear(file[(page-1)*pageSize : page*pageSize])
	s := openStore(t, folderWith(t, file))
	checkScans(t, sortByTime(drain(t, s, "central", 1000)), ovenScans(0, fixtureScans, "a", "b"))
	if len(s.Damage()) == 0 {
		t.Error("the damage is not reported")
	}
}
