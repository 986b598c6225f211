// This file holds the export command, which writes history as CSV or as an Excel workbook.

package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"looplog/export/csv"
	"looplog/internal/config"
	"looplog/storage"
	"looplog/storage/point"
)

func init() {
	register(command{"export", groupHistory, "Write history as CSV or as an Excel workbook.",
		func() any { return &exportCommand{} }})
}

type exportCommand struct {
	periodFlags
	Batch  string   `placeholder:"ID" help:"The period and the points of this batch."`
	Point  []string `placeholder:"GLOB" sep:"none" help:"Only these points, such as oven1.pv or \"rec1.*\"; may be repeated."`
	Layout string   `enum:"wide,long" default:"wide" help:"wide: a column a point; long: a row a sample."`
	Every  string   `placeholder:"1m" help:"Give the minimum, mean and maximum of each such interval instead of the samples."`
	Format string   `enum:",csv,xlsx" default:"" placeholder:"csv|xlsx" help:"The kind of file (default: xlsx if the name after -o ends so, else csv)."`
	Excel  bool     `help:"CSV for Excel: with a byte-order mark, and times that it reads as times."`
	Output string   `short:"o" placeholder:"FILE" help:"Write to this file instead of standard output."`
}

func (*exportCommand) Help() string {
	return `A bad sample has no value: its cell holds the reason, such as burnout.

Example:

	looplog export --from -2h --point "*.pv"
	looplog export --from 2026-03-01 --to 2026-04-01 --every 1m -o march.xlsx`
}

func (c *exportCommand) Run(ctx context.Context, a *app) error {
	options, err := c.options(a)
	if err != nil {
		return err
	}
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	if options.Query, err = c.query(ctx, cfg, store); err != nil {
		return err
	}
	options.Zone = cfg.Zone
	if err := warnOfUnknownPoints(ctx, a, store, c.Point); err != nil {
		return err
	}
	err = a.output(c.Output, func(w io.Writer) error { return csv.Export(ctx, store, w, options) })
	a.warnOfCorruption(cfg, store)
	return err
}

func (c *exportCommand) options(a *app) (o csv.Options, err error) {
	o = csv.Options{Layout: csv.Layout(c.Layout), Format: csv.Format(c.Format), Excel: c.Excel}
	if o.Format == "" && strings.EqualFold(filepath.Ext(c.Output), ".xlsx") {
		o.Format = csv.XLSX
	}
	if o.Format == csv.XLSX && cmp.Or(c.Output, "-") == "-" && isTerminal(a.stdout) {
		return o, usageErrorf("a workbook cannot be shown here; name a file, as in -o history.xlsx")
	}
	if c.Every == "" {
		return o, nil
	}
	if o.Every, err = point.ParseDuration(c.Every); err != nil {
		return o, usageErrorf("--every: %w", err)
	}
	if o.Every == 0 || o.Every%time.Millisecond != 0 {
		return o, usageErrorf("--every must be a whole number of milliseconds above 0, such as 10s, 1m or 1d")
	}
	return o, nil
}

func (c *exportCommand) query(ctx context.Context, cfg *config.Config, store *storage.Store) (storage.Query, error) {
	from, to, err := c.parsePeriod(cfg.Zone)
	if err != nil || c.Batch == "" {
		return storage.Query{From: from, To: to, Points: c.Point}, err
	}
	if !from.IsZero() || !to.IsZero() {
		return storage.Query{}, usageErrorf("--batch gives the period; leave out --from and --to")
	}
	q, err := newBook(store, cfg).Query(ctx, c.Batch)
	if len(c.Point) > 0 {
		q.Points = c.Point
	}
	return q, err
}

// warnOfUnknownPoints warns of each pattern that matches no stored point.
// That is not an error, since a script may ask for a point before its first scan.
func warnOfUnknownPoints(ctx context.Context, a *app, store *storage.Store, patterns []string) error {
	if len(patterns) == 0 {
		return nil
	}
	series, err := store.Series(ctx)
	var names []string
	for _, s := range series {
		names = append(names, s.Name())
	}
	for _, pattern := range patterns {
		if err == nil && !slices.ContainsFunc(names, func(name string) bool { return point.Match(pattern, name) }) {
			fmt.Fprintf(a.stderr, "warning: no stored point matches %q%s\n", pattern, didYouMean(pattern, names))
		}
	}
	return err
}
