package csv

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/export/internal/csvtest"
	"looplog/storage"
	"looplog/storage/point"
)

func writeDays(t *testing.T, store *storage.Store, c Config, zone *time.Location, now time.Time) map[string]string {
	t.Helper()
	if err := WriteDays(t.Context(), store, c, zone, now); err != nil {
		t.Fatal(err)
	}
	entries, err := os.ReadDir(c.Dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(c.Dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		files[entry.Name()] = string(data)
	}
	return files
}

func TestMissedDaysAreWrittenLaterAndOnlyOnce(t *testing.T) {
	day := func(n int) time.Time { return t0.AddDate(0, 0, n) }
	store := newStore(t,
		newScan("a", day(0), celsiusSample("pv", 10)),
		newScan("炉", day(0), celsiusSample("pv", 20)),
		newScan("a", day(3), celsiusSample("pv", 30)),
		newScan("a", day(5), celsiusSample("pv", 40)),
	)
	c := Config{Dir: filepath.Join(t.TempDir(), "csv")}
	files := writeDays(t, store, c, csvtest.Shanghai, day(5))
	if len(files) != 3 || files["a_2026-03-04.csv"] == "" || files["炉_2026-03-01.csv"] == "" {
		t.Fatalf("got %q", files)
	}
	wantLines(t, files["a_2026-03-01.csv"], "time,a.pv [°C]", "2026-03-01T08:00:00.000+08:00,1.0")

	if err := os.Remove(filepath.Join(c.Dir, "a_2026-03-01.csv")); err != nil { // as when files are moved to an archive
		t.Fatal(err)
	}
	files = writeDays(t, store, c, csvtest.Shanghai, day(6))
	if len(files) != 3 || files["a_2026-03-06.csv"] == "" {
		t.Errorf("got %q", files)
	}
}

func TestDaysOf23And25HoursAcrossSummerTime(t *testing.T) {
	for date, hours := range map[string]int{"2026-03-29": 23, "2026-10-25": 25} {
		day, _ := time.ParseInLocation(time.DateOnly, date, csvtest.Berlin)
		var scans []point.Scan
		for h := -24; h < 48; h++ {
			scans = append(scans, newScan("a", day.Add(time.Duration(h)*time.Hour), celsiusSample("pv", 1)))
		}
		files := writeDays(t, newStore(t, scans...), Config{Dir: t.TempDir()}, csvtest.Berlin, day.AddDate(0, 0, 1).Add(150*time.Minute))
		rows := strings.Fields(files["a_"+date+".csv"])[2:]
		slices.Sort(rows)
		if len(files) != 2 || len(slices.Compact(rows)) != hours {
			t.Errorf("%s: %d files and the rows %q", date, len(files), rows)
		}
	}
}

func TestALockedFileIsRetriedAndBlocksNoOther(t *testing.T) {
	store := newStore(t,
		newScan("a", t0, celsiusSample("pv", 10)),
		newScan("a", t0.AddDate(0, 0, 1), celsiusSample("pv", 10)),
		newScan("b", t0, celsiusSample("pv", 20)),
	)
	c := Config{Dir: t.TempDir()}
	now := t0.AddDate(0, 0, 2)
	locked := filepath.Join(c.Dir, "a_2026-03-01.csv")
	if err := os.Mkdir(locked, 0o777); err != nil { // no system lets a file replace it
		t.Fatal(err)
	}
	if err := WriteDays(t.Context(), store, c, csvtest.Shanghai, now); err == nil || !strings.Contains(err.Error(), locked) {
		t.Fatalf("got %v", err)
	}
	if entries, _ := os.ReadDir(c.Dir); len(entries) != 3 {
		t.Errorf("got %v", entries)
	}
	if err := os.Remove(locked); err != nil {
		t.Fatal(err)
	}
	if files := writeDays(t, store, c, csvtest.Shanghai, now); len(files) != 3 || !strings.Contains(files["a_2026-03-01.csv"], ",1.0") {
		t.Errorf("got %q", files)
	}
}

func TestDailyFilesAreCompleteAfterTheClockWasAhead(t *testing.T) {
	store := newStore(t, newScan("a", t0, celsiusSample("pv", 10)), newScan("a", t0.AddDate(9, 0, 0), celsiusSample("pv", 99)))
	c := Config{Dir: t.TempDir()}
	writeDays(t, store, c, csvtest.Shanghai, t0.AddDate(9, 0, 1))
	appendScans(t, store,
		newScan("a", t0.Add(time.Hour), celsiusSample("pv", 20)),
		newScan("a", t0.AddDate(0, 0, 1), celsiusSample("pv", 30)),
	)
	files := writeDays(t, store, c, csvtest.Shanghai, t0.AddDate(0, 0, 2))
	wantLines(t, files["a_2026-03-01.csv"], "time,a.pv [°C]",
		"2026-03-01T08:00:00.000+08:00,1.0", "2026-03-01T09:00:00.000+08:00,2.0")
	wantLines(t, files["a_2026-03-02.csv"], "time,a.pv [°C]", "2026-03-02T08:00:00.000+08:00,3.0")
}

func TestDevicesGetFilesOfTheirOwnInsideTheFolder(t *testing.T) {
	store := newStore(t)
	for i, device := range []string{"a/b", "a:b", "a_b", "Oven", "oven"} {
		appendScans(t, store, newScan(device, t0.Add(time.Duration(i)*time.Second), celsiusSample("pv", 10), celsiusSample("sp", 10)))
	}
	names := map[string]bool{}
	c := Config{Dir: t.TempDir(), Points: []string{"*.pv"}, Layout: Long}
	for name, content := range writeDays(t, store, c, csvtest.Shanghai, t0.AddDate(0, 0, 1)) {
		names[strings.ToLower(name)] = true
		if strings.Count(content, "\n") != 2 {
			t.Errorf("%s holds %q", name, content)
		}
	}
	if len(names) != 5 {
		t.Errorf("got %v", names)
	}
}
