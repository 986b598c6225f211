// This file writes one CSV file for each device and day, and records which days are done.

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

// commitDelay is how long after midnight a day's last scan may take to reach the store.
const commitDelay = 3 * time.Second

// WriteDays writes the file of each device and each finished day that has samples and has not been written.
// A file that fails blocks no other, and the next call tries it again.
func WriteDays(ctx context.Context, store *storage.Store, c Config, zone *time.Location, now time.Time) error {
	today, _ := dayBounds(now, zone)
	select {
	case <-time.After(commitDelay - now.Sub(today)):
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
	byDevice := map[string]*dailyFiles{}
	var ordered []*dailyFiles
	for _, s := range all {
		if !matchesAny(c.Points, s) {
			continue
		}
		d := byDevice[s.Device]
		if d == nil {
			d = &dailyFiles{store: store, config: c, zone: zone, device: s.Device, firstTime: s.First}
			byDevice[s.Device] = d
			ordered = append(ordered, d)
		}
		d.series = append(d.series, s)
		if s.First.Before(d.firstTime) {
			d.firstTime = s.First
		}
	}
	assignBaseNames(ordered)
	var firstErr error
	for _, d := range ordered {
		firstErr = cmp.Or(firstErr, d.write(ctx, today))
	}
	return firstErr
}

func dayBounds(t time.Time, zone *time.Location) (start, end time.Time) {
	year, month, day := t.In(zone).Date()
	return point.StartOfDay(year, month, day, zone), point.StartOfDay(year, month, day+1, zone)
}

// dailyFiles writes the daily files of one device.
type dailyFiles struct {
	store     *storage.Store
	config    Config
	zone      *time.Location
	device    string
	baseName  string // the start of its files' names
	series    []storage.Series
	firstTime time.Time

	// written holds the periods that have their files, each from a midnight to a last sample, in
	// milliseconds. Keeping only the last day would not do: a clock that was wrong once would stop all later
	// files, and older history that is imported would get none.
	written [][2]int64
}

// assignBaseNames gives each device a file name that every file system accepts and, ignoring case, no older device has.
func assignBaseNames(devices []*dailyFiles) {
	const maxBytes = 200
	taken := map[string]bool{}
	byAge := func(a, b *dailyFiles) int { return a.firstTime.Compare(b.firstTime) }
	for _, d := range slices.SortedStableFunc(slices.Values(devices), byAge) {
		d.baseName = strings.Map(func(r rune) rune {
			if strings.ContainsRune(`<>:"/|?`, r) {
				return '_'
			}
			return r
		}, d.device)
		d.baseName = strings.ToValidUTF8(d.baseName[:min(len(d.baseName), maxBytes)], "")
		if d.baseName != d.device || taken[strings.ToLower(d.baseName)] {
			d.baseName += fmt.Sprintf("~%08x", crc32.ChecksumIEEE([]byte(d.device)))
		}
		taken[strings.ToLower(d.baseName)] = true
	}
}

func (d *dailyFiles) stateKey() string { return "csv/" + d.device + "." + d.config.Dir }

func (d *dailyFiles) query(from, to time.Time) storage.Query {
	q := storage.Query{From: from, To: to, Points: []string{d.device + ".*"}}
	if len(d.config.Points) > 0 {
		q.Points = nil
		for _, s := range d.series {
			q.Points = append(q.Points, s.Name())
		}
	}
	return q
}

// write makes the files that are due before today, and returns the first error.
func (d *dailyFiles) write(ctx context.Context, today time.Time) (firstErr error) {
	state, err := d.store.State(ctx, d.stateKey())
	if err != nil {
		return err
	}
	if json.Unmarshal([]byte(state), &d.written) != nil {
		d.written = nil // the files that exist are then left as they are
	}
	for from := d.firstTime; ; {
		for _, period := range d.written {
			if ms := from.UnixMilli(); ms >= period[0] && ms <= period[1] {
				from = time.UnixMilli(period[1] + 1)
			}
		}
		next, err := d.nextSample(ctx, from, today)
		if err != nil || next.IsZero() {
			return cmp.Or(err, firstErr)
		}
		if d.isWritten(next) {
			from = next
			continue
		}
		start, end := dayBounds(next, d.zone)
		firstErr = cmp.Or(firstErr, d.writeDay(ctx, start, end))
		from = end
	}
}

func (d *dailyFiles) isWritten(t time.Time) bool {
	return slices.ContainsFunc(d.written, func(period [2]int64) bool {
		return t.UnixMilli() >= period[0] && t.UnixMilli() <= period[1]
	})
}

// nextSample returns the time of the first sample in a period, or the zero time.
func (d *dailyFiles) nextSample(ctx context.Context, from, to time.Time) (time.Time, error) {
	if from.Before(to) {
		for scan, err := range d.store.Scans(ctx, d.query(from, to)) {
			return scan.Time, err
		}
	}
	return time.Time{}, ctx.Err()
}

// writeDay writes one day's file. It replaces a file that is not empty only if looplog wrote it and it lacks the
// day's end.
func (d *dailyFiles) writeDay(ctx context.Context, start, end time.Time) error {
	last, err := d.store.Last(ctx, d.query(start, end))
	if err != nil || len(last) == 0 {
		return err
	}
	path := filepath.Join(d.config.Dir, d.baseName+"_"+start.In(d.zone).Format(time.DateOnly)+".csv")
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 || d.isWritten(start) {
		o := Options{Query: d.query(start, end), Layout: d.config.Layout, Excel: d.config.Excel, Zone: d.zone}
		t := newTable(d.store, d.series, o)
		if err := atomicfile.Write(path, func(w io.Writer) error { return t.writeCSV(ctx, w) }); err != nil {
			return err
		}
	}
	d.markWritten(start, last[len(last)-1].Time)
	state, _ := json.Marshal(d.written) // numbers only
	return d.store.SetState(ctx, d.stateKey(), string(state))
}

// markWritten adds a day to the written periods, and joins it to one that ended in the hour before it.
func (d *dailyFiles) markWritten(start, last time.Time) {
	periods := append(d.written, [2]int64{start.UnixMilli(), last.UnixMilli()})
	slices.SortFunc(periods, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	d.written = periods[:1]
	for _, period := range periods[1:] {
		if previous := &d.written[len(d.written)-1]; period[0]-previous[1] <= time.Hour.Milliseconds() {
			previous[1] = max(previous[1], period[1])
		} else {
			d.written = append(d.written, period)
		}
	}
}
