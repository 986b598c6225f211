// This file holds the report command, which writes a batch's record.

package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"

	"looplog/export/report"
)

func init() {
	register(command{"report", groupHistory, "Write a batch's record as HTML, PDF or JSON.",
		func() any { return &reportCommand{} }})
}

type reportCommand struct {
	ID       string `arg:"" help:"The batch's id, as batch list shows it."`
	Format   string `placeholder:"html|pdf|json" help:"Default: the ending of the -o file, else html."`
	Output   string `short:"o" placeholder:"FILE" help:"The file to write, or a folder to write it in (default: standard output)."`
	Language string `enum:",en,zh" default:"" placeholder:"en|zh" help:"Default: language in the configuration."`
}

func (*reportCommand) Help() string {
	return `Exits with 0 whatever the verdict.

Example:

	looplog report oven1-20260301-080000 -o record.pdf
	looplog report oven1-20260301-080000 --format json`
}

func (c *reportCommand) format() (report.Format, error) {
	if c.Format != "" {
		return report.ParseFormat(c.Format)
	}
	if format, err := report.ParseFormat(strings.ToLower(strings.TrimPrefix(filepath.Ext(c.Output), "."))); err == nil {
		return format, nil
	}
	return report.HTML, nil
}

func (c *reportCommand) Run(ctx context.Context, a *app) error {
	format, err := c.format()
	if err != nil {
		return usageErrorf("--format: %w", err)
	}
	if format == report.PDF && c.Output == "" && isTerminal(a.stdout) {
		return usageErrorf("a PDF cannot be shown on a terminal; name a file, as in -o record.pdf")
	}
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	record, err := newBook(store, cfg).Record(ctx, c.ID)
	if err != nil {
		return err
	}
	path := c.Output
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, report.FileName(record.Batch, string(format)))
	}
	options := cfg.ReportOptions(version)
	options.Language = cmp.Or(c.Language, options.Language)
	err = a.output(path, func(w io.Writer) error { return report.Write(w, record, format, options) })
	a.warnOfCorruption(cfg, store)
	return err
}
