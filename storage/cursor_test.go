package storage

import (
	"slices"
	"testing"
)

func TestLossyMemoryQueueADestinationFarBehindGetsEverything(t *testing.T) {
	t.Parallel()
	dir := folder(t, sampleFile())
	s := own(t, dir)
	c := must(s.Cursor(t.Context(), "central"))
	first := cloneScans(must(c.Next(t.Context(), 100)).Scans)
	page := must(c.Next(t.Context(), 100))
	same(t, page.Scans, first) // until it is acknowledged
	check(t, s.Compact(t.Context()))
	check(t, c.Ack(t.Context(), page, 3))
	if b := must(c.Backlog(t.Context())); b.Samples != 4*sampleScans-100 || b.Sent != 97 || b.Refused != 3 || !b.Oldest.Equal(t0) || len(page.Entries) != 1 {
		t.Errorf("backlog %+v after the entries %v", b, page.Entries)
	}
	check(t, s.Close())
	s = own(t, dir)
	same(t, byTime(append(first, drain(t, s, "central", 777)...)), ovens(0, sampleScans, "a", "b"))
	same(t, byTime(drain(t, s, "another", 1<<20)), ovens(0, sampleScans, "a", "b"))
}

func TestCursorBookkeepingNothingIsSentAgainAfterACleanStop(t *testing.T) {
	t.Parallel()
	dir, sizes := t.TempDir(), []int64{}
	for n := 0; n < 100; n += 10 {
		s := own(t, dir)
		add(t, s, ovens(n, n+10, "a", "b"))
		same(t, drain(t, s, "central", 7), ovens(n, n+10, "a", "b"))
		check(t, s.Close())
		sizes = append(sizes, folderBytes(dir))
	}
	if sizes[9] > sizes[0]+8*pageSize {
		t.Errorf("the folder grew: %v", sizes)
	}
}

func TestResendGivesThePeriodAgainAndOutlastsARestart(t *testing.T) {
	t.Parallel()
	dir := folder(t, sampleFile())
	s := own(t, dir)
	drain(t, s, "central", 1<<20)
	check(t, open(t, dir).Resend(t.Context(), "central", second(3000), second(6015)))
	c := must(s.Cursor(t.Context(), "central"))
	page := must(c.Next(t.Context(), 1000))
	first := cloneScans(page.Scans)
	check(t, c.Ack(t.Context(), page, 0))
	check(t, s.Close())
	s = own(t, dir)
	same(t, byTime(slices.Concat(first, drain(t, s, "central", 1000))), ovens(3000, 6015, "a", "b"))

	check(t, s.Resend(t.Context(), "central", second(50), second(51)))
	if page := must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 1000)); len(page.Scans) != 2 || len(page.Entries) != 1 {
		t.Errorf("a period within a batch gave %+v", page)
	}
}

func TestADamagedIndexDoesNotSkipADestinationPastItsBacklog(t *testing.T) {
	t.Parallel()
	file := slices.Clone(sampleFile())
	page := count1(t, open(t, folder(t, file)), "SELECT rootpage FROM sqlite_schema WHERE name = 'chunks_by_number'")
	clear(file[(page-1)*pageSize : page*pageSize])
	s := open(t, folder(t, file))
	same(t, byTime(drain(t, s, "central", 1000)), ovens(0, sampleScans, "a", "b"))
	if len(s.Damage()) == 0 {
		t.Error("the damage is not reported")
	}
}
