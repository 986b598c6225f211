// This file holds the verify command, which checks the store or a backup against the hash chain.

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
	register(command{"verify", groupStore, "Check that nothing in the store was altered, removed or damaged.",
		func() any { return &verifyCommand{} }})
}

type verifyCommand struct {
	File  string   `arg:"" optional:"" help:"A backup to check in place of the store."`
	Batch string   `placeholder:"ID" help:"Check one batch, and print its data digest to compare with the report."`
	Head  []string `sep:"none" placeholder:"N:HASH" help:"Also check that the chain holds this head, from a report or from InfluxDB."`
	JSON  bool     `help:"Print one JSON object."`
}

func (*verifyCommand) Help() string {
	return `Reads every sample, event and batch entry, and holds them against the hash chain. ` +
		`A finding names its device and period, and makes the exit code 1. ` +
		`A chain cannot expose someone who rewrites all of it; a head that was kept elsewhere can.

Example:

	looplog verify
	looplog verify --batch oven1-20260301-080000
	looplog verify /mnt/backup/plant-a.db`
}

// verifyResult is what verify prints.
type verifyResult struct {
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
			return usageErrorf("--head %q: %w", text, err)
		}
		options.Heads = append(options.Heads, head)
	}
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	store, err := c.openStore(ctx, cfg)
	if storage.Damaged(err) {
		path := cmp.Or(c.File, filepath.Join(cfg.DataDir, storage.FileName))
		findings, _ := storage.Examine(ctx, path) // the error from opening says enough
		findings = append(findings, storage.Finding{Problem: err.Error()})
		return c.printResult(a, verifyResult{Audit: storage.Audit{Findings: findings}}, cfg.Zone)
	} else if err != nil {
		return err
	}
	defer store.Close()

	bar := a.progressBar("verifying", -1)
	options.Progress = func(done, total int64) {
		total = max(total, done)
		if bar.GetMax64() != total {
			bar.ChangeMax64(total)
		}
		_ = bar.Set64(done)
	}
	result, err := c.verify(ctx, store, cfg, options)
	_ = bar.Finish()
	if err != nil {
		return err
	}
	return c.printResult(a, result, cfg.Zone)
}

func (c *verifyCommand) printResult(a *app, result verifyResult, zone *time.Location) (err error) {
	result.OK = len(result.Findings) == 0
	if c.JSON {
		err = newJSONEncoder(a.stdout).Encode(result)
	} else {
		err = a.output("", func(w io.Writer) error { return result.print(w, zone) })
	}
	if err == nil && !result.OK {
		return errReported
	}
	return err
}

func (c *verifyCommand) openStore(ctx context.Context, cfg *config.Config) (*storage.Store, error) {
	if c.File != "" {
		return storage.OpenCopy(ctx, c.File)
	}
	return openExisting(ctx, cfg)
}

func (c *verifyCommand) verify(
	ctx context.Context, store *storage.Store, cfg *config.Config, options storage.VerifyOptions,
) (result verifyResult, err error) {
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
	result.Batch = c.Batch
	result.Digest = digests.Computed
	result.Audit, err = store.Verify(ctx, options)
	if digests.Recorded != "" && digests.Recorded != digests.Computed {
		result.Findings = append(result.Findings, storage.Finding{From: options.Only.From, To: options.Only.To,
			Problem: fmt.Sprintf("the samples of batch %s differ from those on which its verdict was entered (digest %s)",
				c.Batch, digests.Recorded)})
	}
	return result, err
}

func (v verifyResult) print(w io.Writer, zone *time.Location) error {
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
		fmt.Fprintf(w, "checked  %s\nhead     %s\n", formatAuditCounts(v.Audit), v.Head)
	}
	verdict := "ok: every record is as it was written"
	if !v.OK {
		verdict = "FAILED: " + pluralize(int64(len(v.Findings)+v.Unlisted), "finding", "findings")
	}
	_, err := fmt.Fprintln(w, verdict)
	return err
}

func formatAuditCounts(a storage.Audit) string {
	return fmt.Sprintf("%s of %s, %s and %s",
		pluralize(a.Samples, "sample", "samples"), pluralize(int64(a.Devices), "device", "devices"),
		pluralize(a.Events, "event", "events"), pluralize(a.Entries, "batch entry", "batch entries"))
}
