package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/storage"
)

func init() {
	register(command{"verify", groupStore, "Check that nothing in the store was altered, removed or damaged.", func() any { return &verifyCommand{} }})
}

type verifyCommand struct {
	File  string   `arg:"" optional:"" help:"A backup to check in place of the store."`
	Batch string   `placeholder:"ID" help:"Check one batch, and print its data digest to compare with the report."`
	Head  []string `sep:"none" placeholder:"N:HASH" help:"Also check that the chain holds this head, from a report or from InfluxDB."`
	JSON  bool     `help:"Print one JSON object."`
}

func (*verifyCommand) Help() string {
	return `Reads every sample, event and batch entry, and holds them against the hash chain. A finding names its device and period, and makes the exit code 1. A chain cannot expose someone who rewrites all of it; a head that was kept elsewhere can.

Example:

	looplog verify
	looplog verify --batch oven1-20260301-080000
	looplog verify /mnt/backup/plant-a.db`
}

// verification is what verify prints.
type verification struct {
	OK bool `json:"ok"`
	storage.Audit
	Batch  string `json:"batch,omitempty"`
	Digest string `json:"digest,omitempty"`
}

func (c *verifyCommand) Run(ctx context.Context, a *app) error {
	var options storage.VerifyOptions
	for _, text := range c.Head {
		head, err := storage.ParseHead(text)
		if err != nil {
			return wrongCallf("--head %q: %w", text, err)
		}
		options.Heads = append(options.Heads, head)
	}
	cfg, err := a.config()
	if err != nil {
		return err
	}
	store, err := c.open(ctx, cfg)
	if storage.Damaged(err) {
		lost, _ := storage.Examine(ctx, cmp.Or(c.File, filepath.Join(cfg.DataDir, storage.FileName))) // the first error says enough
		return c.show(a, verification{Audit: storage.Audit{Findings: append(lost, storage.Finding{Problem: err.Error()})}}, cfg.Zone)
	} else if err != nil {
		return err
	}
	defer store.Close()

	bar := a.progress("verifying", -1)
	options.Progress = func(done, total int64) {
		if total = max(total, done); bar.GetMax64() != total {
			bar.ChangeMax64(total)
		}
		_ = bar.Set64(done)
	}
	result, err := c.verify(ctx, store, cfg, options)
	if _ = bar.Finish(); err != nil {
		return err
	}
	return c.show(a, result, cfg.Zone)
}

func (c *verifyCommand) show(a *app, result verification, zone *time.Location) (err error) {
	if result.OK = len(result.Findings) == 0; c.JSON {
		err = jsonLines(a.stdout).Encode(result)
	} else {
		err = a.output("", func(w io.Writer) error { return result.print(w, zone) })
	}
	if err == nil && !result.OK {
		return errReported
	}
	return err
}

func (c *verifyCommand) open(ctx context.Context, cfg *config.Config) (*storage.Store, error) {
	if c.File != "" {
		return storage.OpenCopy(ctx, c.File)
	}
	return openExisting(ctx, cfg)
}

func (c *verifyCommand) verify(ctx context.Context, store *storage.Store, cfg *config.Config, options storage.VerifyOptions) (result verification, err error) {
	var digests batch.Digests
	if c.Batch != "" {
		book := newBook(store, cfg)
		if options.Only, err = book.Query(ctx, c.Batch); err != nil {
			return result, err
		}
		if digests, err = book.Verify(ctx, c.Batch); err != nil {
			return result, err
		}
	}
	result.Batch, result.Digest = c.Batch, digests.Computed
	result.Audit, err = store.Verify(ctx, options)
	if digests.Recorded != "" && digests.Recorded != digests.Computed {
		result.Findings = append(result.Findings, storage.Finding{From: options.Only.From, To: options.Only.To,
			Problem: fmt.Sprintf("the samples of batch %s differ from those on which its verdict was entered (digest %s)", c.Batch, digests.Recorded)})
	}
	return result, err
}

func (v verification) print(w io.Writer, zone *time.Location) error {
	for _, f := range v.Findings {
		fmt.Fprintln(w, printable(f.Text(zone)))
	}
	if v.Unlisted > 0 {
		fmt.Fprintf(w, "and %d more\n", v.Unlisted)
	}
	switch {
	case v.Batch != "":
		fmt.Fprintf(w, "batch    %s\ndigest   %s\nhead     %s\n", v.Batch, v.Digest, v.Head)
	case v.Head.Seq > 0:
		fmt.Fprintf(w, "checked  %s\nhead     %s\n", auditCounts(v.Audit), v.Head)
	}
	verdict := "ok: every record is as it was written"
	if !v.OK {
		verdict = "FAILED: " + counted(int64(len(v.Findings)+v.Unlisted), "finding", "findings")
	}
	_, err := fmt.Fprintln(w, verdict)
	return err
}

func auditCounts(a storage.Audit) string {
	return fmt.Sprintf("%s of %s, %s and %s", counted(a.Samples, "sample", "samples"), counted(int64(a.Devices), "device", "devices"),
		counted(a.Events, "event", "events"), counted(a.Entries, "batch entry", "batch entries"))
}
