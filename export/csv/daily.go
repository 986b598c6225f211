package csv

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"looplog/export/atomicfile"
	"looplog/storage"
	"looplog/storage/point"
)

// settleTime is how long after midnight a day's last scan may take to reach the store.
const settleTime = 3 * time.Second

// WriteDays writes the file of each device and each finished day that has samples and has not been written.
// A file that fails holds up no other, and the next call tries it again.
func WriteDays(ctx context.Context, store *storage.Store, c Config, zone *time.Location, now time.Time) error {
	today, _ := dayOf(now, zone)
	select {
	case <-time.After(settleTime - now.Sub(today)):
	case <-ctx.Done():
		return ctx.Err()
	}
	all, err := store.Series(ctx)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(c.Dir, 0o777); err != nil {
		return fmt.Errorf("creating the folder for daily files: %w; check csv.dir", err)
	}
	devices := map[string]*diary{}
	var diaries []*diary
	for _, s := range all {
		if !matches(c.Points, s) {
			continue
		}
		d := devices[s.Device]
		if d == nil {
			d = &diary{store: store, config: c, zone: zone, device: s.Device, first: s.First}
			devices[s.Device], diaries = d, append(diaries, d)
		}
		if d.series = append(d.series, s); s.First.Before(d.first) {
			d.first = s.First
		}
	}
	nameFiles(diaries)
	var failure error
	for _, d := range diaries {
		failure = cmp.Or(failure, d.write(ctx, today))
	}
	return failure
}

func dayOf(t time.Time, zone *time.Location) (start, end time.Time) {
	year, month, day := t.In(zone).Date()
	return point.StartOfDay(year, month, day, zone), point.StartOfDay(year, month, day+1, zone)
}

// diary is the daily files of one device.
type diary struct {
	store  *storage.Store
	config Config
	zone   *time.Location
	device string
	stem   string // of its files' names
	series []storage.Series
	first  time.Time

	// written holds the runs of days that have their files, each from a midnight to a last sample, in
	// milliseconds. A mere last day would not do: a clock that was wrong once would stop all later files,
	// and older history that is imported would get none.
	written [][2]int64
}

// nameFiles gives each device a name that every file system takes and, case aside, no older device has.
func nameFiles(diaries []*diary) {
	const maxBytes = 200
	taken := map[string]bool{}
	for _, d := range slices.SortedStableFunc(slices.Values(diaries), func(a, b *diary) int { return a.first.Compare(b.first) }) {
		d.stem = strings.Map(func(r rune) rune {
			if strings.ContainsRune(`<>:"/|?`, r) {
				return '_'
			}
			return r
		}, d.device)
		if d.stem = strings.ToValidUTF8(d.stem[:min(len(d.stem), maxBytes)], ""); d.stem != d.device || taken[strings.ToLower(d.stem)] {
			d.stem += fmt.Sprintf("~%08x", crc32.ChecksumIEEE([]byte(d.device)))
		}
		taken[strings.ToLower(d.stem)] = true
	}
}

func (d *diary) stateKey() string { return "csv/" + d.device + "." + d.config.Dir }

func (d *diary) query(from, to time.Time) storage.Query {
	q := storage.Query{From: from, To: to, Points: []string{d.device + ".*"}}
	if len(d.config.Points) > 0 {
		q.Points = nil
		for _, s := range d.series {
			q.Points = append(q.Points, s.Name())
		}
	}
	return q
}

// write makes the files that are due before today, and returns the first failure.
func (d *diary) write(ctx context.Context, today time.Time) (failure error) {
	state, err := d.store.State(ctx, d.stateKey())
	if err != nil {
		return err
	}
	if json.Unmarshal([]byte(state), &d.written) != nil {
		d.written = nil // the files that exist are then left as they are
	}
	for from := d.first; ; {
		for _, run := range d.written {
			if ms := from.UnixMilli(); ms >= run[0] && ms <= run[1] {
				from = time.UnixMilli(run[1] + 1)
			}
		}
		next, err := d.nextSample(ctx, from, today)
		if err != nil || next.IsZero() {
			return cmp.Or(err, failure)
		}
		if d.covers(next) {
			from = next
			continue
		}
		start, end := dayOf(next, d.zone)
		failure, from = cmp.Or(failure, d.writeDay(ctx, start, end)), end
	}
}

func (d *diary) covers(t time.Time) bool {
	return slices.ContainsFunc(d.written, func(run [2]int64) bool { return t.UnixMilli() >= run[0] && t.UnixMilli() <= run[1] })
}

// nextSample returns the time of the first sample in a period, or the zero time.
func (d *diary) nextSample(ctx context.Context, from, to time.Time) (time.Time, error) {
	if from.Before(to) {
		for scan, err := range d.store.Scans(ctx, d.query(from, to)) {
			return scan.Time, err
		}
	}
	return time.Time{}, ctx.Err()
}

// writeDay replaces a file only if it is known to be ours and to lack the day's end.
func (d *diary) writeDay(ctx context.Context, start, end time.Time) error {
	last, err := d.store.Last(ctx, d.query(start, end))
	if err != nil || len(last) == 0 {
		return err
	}
	path := filepath.Join(d.config.Dir, d.stem+"_"+start.In(d.zone).Format(time.DateOnly)+".csv")
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 || d.covers(start) {
		t := newTable(d.store, d.series, Options{Query: d.query(start, end), Layout: d.config.Layout, Excel: d.config.Excel, Zone: d.zone})
		if err := atomicfile.Write(path, func(w io.Writer) error { return t.writeCSV(ctx, w) }); err != nil {
			return err
		}
	}
	d.cover(start, last[len(last)-1].Time)
	state, _ := json.Marshal(d.written) // numbers only
	return d.store.SetState(ctx, d.stateKey(), string(state))
}

// cover adds a day to the runs, and joins it to one that ended in the hour before it.
func (d *diary) cover(start, last time.Time) {
	runs := append(d.written, [2]int64{start.UnixMilli(), last.UnixMilli()})
	slices.SortFunc(runs, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	d.written = runs[:1]
	for _, run := range runs[1:] {
		if previous := &d.written[len(d.written)-1]; run[0]-previous[1] <= time.Hour.Milliseconds() {
			previous[1] = max(previous[1], run[1])
		} else {
			d.written = append(d.written, run)
		}
	}
}
