// This file holds the import command, which reads a CSV file's history into the store.

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/schollz/progressbar/v3"

	"looplog/export/charset"
	"looplog/export/csvimport"
	"looplog/internal/config"
	"looplog/storage"
	"looplog/storage/point"
)

func init() {
	register(command{"import", groupHistory, "Bring in history from an older logger's CSV.",
		func() any { return &importCommand{} }})
}

type importCommand struct {
	File       string `arg:"" help:"The CSV file, or - for standard input."`
	Device     string `placeholder:"NAME" help:"The device that the history belongs to."`
	AllDevices bool   `help:"Instead of --device: take every device that the file names, as export does."`
	DryRun     bool   `help:"Show how the file is read, and store nothing."`

	Encoding     string `placeholder:"E" help:"utf-8, utf-16, gbk, shift-jis, big5, windows-1252 or another."`
	DateOrder    string `enum:",dmy,mdy,ymd" default:"" placeholder:"dmy|mdy|ymd" help:"How to read a date such as 01/02/2026."`
	Decimal      string `enum:",point,comma" default:"" placeholder:"point|comma" help:"The decimal sign, for numbers such as 1,234."`
	Timezone     string `placeholder:"ZONE" help:"Of times with no offset: Europe/Berlin or +01:00 (default: the configuration's)."`
	RepeatedHour string `enum:",first,second" default:"" placeholder:"first|second" help:"Which pass of the hour that the end of summer time repeats."`
	Date         string `placeholder:"2026-03-01" help:"The day of a file that has only times of day."`
	HeaderLine   int    `placeholder:"N" help:"The line that holds the headings."`
	Lenient      bool   `help:"Store unreadable cells as invalid samples, and skip rows that have no time."`
}

func (*importCommand) Help() string {
	return `The file is taken whole or not at all, and its samples are marked as imported. They never replace stored ones,
so importing twice adds nothing. Where a file can be read in two ways, the message names the flag that settles it.

Example:

	looplog import --device oven1 --dry-run old/2019.csv
	looplog import --device oven1 old/2019.csv`
}

func (c *importCommand) Run(ctx context.Context, a *app) error {
	options, err := c.options()
	if err != nil {
		return err
	}
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	source, cleanup, err := openRereadable(c.File, a.stdin)
	if err != nil {
		return err
	}
	defer cleanup()
	known, err := store.Series(ctx)
	if err != nil {
		return err
	}
	bar := a.progressBar("importing", 2*max(source.Size(), 1), progressbar.OptionSetPredictTime(true))
	options.Progress = func(n int) { _ = bar.Add(n) }
	if options.Zone == nil {
		options.Zone = cfg.Zone
	}
	var added storage.Added
	file, err := csvimport.Survey(ctx, source, append(known, configuredPoints(cfg)...), options)
	if err == nil && c.DryRun {
		added, err = countSamples(ctx, file)
	} else if err == nil {
		added, err = store.Import(ctx, filepath.Base(c.File), file.Scans(ctx))
	}
	_ = bar.Finish()
	if err != nil {
		return fmt.Errorf("nothing was imported from %s: %w", c.File, err)
	}
	c.printSummary(a, file, added, cfg.Zone)
	return nil
}

func (c *importCommand) options() (o csvimport.ImportOptions, err error) {
	o = csvimport.ImportOptions{
		Device: c.Device, DateOrder: csvimport.DateOrder(c.DateOrder), Decimal: csvimport.Decimal(c.Decimal),
		RepeatedHour: csvimport.Pass(c.RepeatedHour), HeaderLine: c.HeaderLine, Lenient: c.Lenient,
	}
	if c.AllDevices == (c.Device != "") {
		return o, usageErrorf("give either --device NAME or, for a file that names its devices, --all-devices")
	}
	if err := point.CheckDeviceName(c.Device); err != nil && !c.AllDevices {
		return o, usageErrorf("--device: %w", err)
	}
	if c.Encoding != "" {
		encoding, err := charset.Find(c.Encoding)
		o.Encoding = &encoding
		if err != nil {
			return o, usageErrorf("--encoding: %w", err)
		}
	}
	if c.Timezone != "" {
		if o.Zone, err = csvimport.ParseZone(c.Timezone); err != nil {
			return o, usageErrorf("--timezone: %q is not known; write a name such as Asia/Shanghai, or an offset such as +08:00",
				c.Timezone)
		}
	}
	o.Date, err = parseTimeFlag("--date", c.Date, time.UTC, time.Now())
	return o, err
}

// configuredPoints lists the points of the configured devices, so that history that is imported before a device's
// first scan gets the names and types that its scans will have.
func configuredPoints(cfg *config.Config) (all []storage.Series) {
	for _, bus := range cfg.Buses {
		for _, device := range bus.Devices {
			for _, p := range bus.Points(device) {
				all = append(all, storage.Series{Device: device.Name, Model: device.Model, Point: p.Name, Kind: p.Kind, Slow: p.Slow})
			}
		}
	}
	return all
}

// openRereadable returns the input, up to its present size, as a reader that can be read more than once.
// A pipe is first copied to a temporary file.
func openRereadable(path string, stdin io.Reader) (source *io.SectionReader, cleanup func(), err error) {
	input := stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, nil, fmt.Errorf("opening %s: %w", path, errors.Unwrap(err))
		}
		info, err := f.Stat()
		if err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(f, 0, info.Size()), func() { f.Close() }, nil
		}
		defer f.Close()
		input = f
		if err == nil && info.IsDir() {
			return nil, nil, usageErrorf("%s is a folder; import its files one at a time", path)
		}
	}
	spool, err := os.CreateTemp("", "looplog-import-*")
	if err != nil {
		return nil, nil, fmt.Errorf("keeping a copy of the input: %w", err)
	}
	cleanup = func() {
		spool.Close()
		os.Remove(spool.Name())
	}
	size, err := io.Copy(spool, input)
	if err != nil {
		cleanup()
		return nil, nil, fmt.Errorf("keeping a copy of the input: %w", err)
	}
	return io.NewSectionReader(spool, 0, size), cleanup, nil
}

// countSamples reads the file as an import would, and returns the number of samples and their period.
func countSamples(ctx context.Context, file *csvimport.File) (total storage.Added, err error) {
	for scan, err := range file.Scans(ctx) {
		if err != nil {
			return total, err
		}
		if total.Samples == 0 || scan.Time.Before(total.From) {
			total.From = scan.Time
		}
		total.Samples += int64(len(scan.Samples))
		if scan.Time.After(total.To) {
			total.To = scan.Time
		}
	}
	return total, nil
}

func (c *importCommand) printSummary(a *app, file *csvimport.File, added storage.Added, zone *time.Location) {
	rows := [][]string{{"POINT", "UNIT", "TYPE", "IN FILE"}}
	for _, p := range file.Points {
		rows = append(rows, []string{p.Name, p.Unit, p.Kind.String(), strconv.FormatInt(p.Samples, 10)})
	}
	printTable(a.stdout, rows)
	verb := "imported"
	if c.DryRun {
		verb = "nothing was stored; the file holds"
	}
	fmt.Fprintf(a.stdout, "%s %s", verb, pluralize(added.Samples, "sample", "samples"))
	if added.Samples > 0 {
		fmt.Fprintf(a.stdout, " from %s to %s",
			added.From.In(zone).Format(point.TimeLayout), added.To.In(zone).Format(point.TimeLayout))
	}
	if added.Duplicates > 0 {
		fmt.Fprintf(a.stdout, "; %d were there already", added.Duplicates)
	}
	fmt.Fprintln(a.stdout)
	for _, note := range file.Notes {
		fmt.Fprintf(a.stderr, "note: %s\n", printable(note))
	}
	if added.Conflicts > 0 {
		fmt.Fprintf(a.stderr, "warning: left out %s, "+
			"because the store or an earlier row has another value for that point at that time\n",
			pluralize(added.Conflicts, "sample", "samples"))
	}
}
