// This file holds the batch command and its subcommands, which write to the book of batches and search it.

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/user"
	"slices"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
)

func init() {
	register(command{"batch", groupHistory, "Start, stop, add, correct and find batches.",
		func() any { return &batchCommand{} }})
}

type batchCommand struct {
	Start   batchStartCommand   `cmd:"" help:"Open a batch now, and print its id."`
	Stop    batchStopCommand    `cmd:"" help:"End the open batch now, and judge it."`
	Add     batchAddCommand     `cmd:"" help:"Enter a batch for a past period, and print its id."`
	Set     batchSetCommand     `cmd:"" help:"Give or correct a batch's fields, such as its lot."`
	Note    batchNoteCommand    `cmd:"" help:"Add a note to a batch."`
	List    batchListCommand    `cmd:"" help:"Find batches by field, name, period and verdict."`
	Rebuild batchRebuildCommand `cmd:"" help:"Run the rules over stored samples, and enter the batches that are missing."`
}

func (*batchCommand) Help() string {
	return `A batch is one load on one piece of equipment, which a [[batch]] in the configuration names.
Nothing is ever overwritten: a correction is a new entry that keeps the old value.

Example:

	looplog batch start oven1 --set lot=L42
	looplog batch stop oven1
	looplog batch list lot=L42`
}

// withBook opens the store and calls use. It turns batch.ErrInvalid into a usage error.
func withBook(ctx context.Context, a *app, use func(book *batch.Book, cfg *config.Config) error) error {
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	err = use(newBook(store, cfg), cfg)
	a.warnOfCorruption(cfg, store)
	if errors.Is(err, batch.ErrInvalid) {
		err = usageError{err}
	}
	return cmp.Or(err, store.Close())
}

// notFoundAsUsageError is for commands where ErrNotFound means that the configuration has no such [[batch]].
func notFoundAsUsageError(err error) error {
	if errors.Is(err, batch.ErrNotFound) {
		return usageError{err}
	}
	return err
}

// authorFlags say who makes an entry and why.
type authorFlags struct {
	Who string `placeholder:"NAME" help:"Who makes this entry (default: the login name)."`
	Why string `placeholder:"TEXT" help:"The reason, kept with the entry."`
}

func (f authorFlags) author() batch.Author {
	who := cmp.Or(f.Who, os.Getenv("SUDO_USER"))
	if who == "" {
		if u, err := user.Current(); err == nil {
			who = u.Username
		}
	}
	return batch.Author{Who: cmp.Or(who, "unknown"), Why: f.Why}
}

// fieldFlags give a batch its fields.
type fieldFlags struct {
	Set []string `sep:"none" placeholder:"FIELD=VALUE" help:"Give a field: lot=L42. Repeat it for more fields or more lots; lot+=L43 adds to those it has, and lot= removes them."`
	authorFlags
}

// withEdits is withBook for a command that has fields, from --set and from its arguments.
func (f fieldFlags) withEdits(
	ctx context.Context, a *app, args []string, use func(*batch.Book, *config.Config, []batch.Edit) error,
) error {
	edits, err := batch.ParseEdits(slices.Concat(f.Set, args))
	if err != nil {
		return usageError{err}
	}
	return withBook(ctx, a, func(book *batch.Book, cfg *config.Config) error { return use(book, cfg, edits) })
}

type batchStartCommand struct {
	Name string `arg:"" help:"The name of a [[batch]]."`
	fieldFlags
}

func (*batchStartCommand) Help() string {
	return "Example:\n\n\tlooplog batch start oven1 --set lot=L42 --set part=A-100"
}

func (c *batchStartCommand) Run(ctx context.Context, a *app) error {
	return c.withEdits(ctx, a, nil, func(book *batch.Book, _ *config.Config, edits []batch.Edit) error {
		b, err := book.Start(ctx, c.Name, edits, c.author())
		if err == nil {
			_, err = fmt.Fprintln(a.stdout, b.ID)
		}
		return notFoundAsUsageError(err)
	})
}

type batchStopCommand struct {
	Name string `arg:"" help:"The name of a [[batch]], or the id of an open batch."`
	fieldFlags
}

func (*batchStopCommand) Help() string { return "Example:\n\n\tlooplog batch stop oven1" }

func (c *batchStopCommand) Run(ctx context.Context, a *app) error {
	return c.withEdits(ctx, a, nil, func(book *batch.Book, _ *config.Config, edits []batch.Edit) error {
		b, err := book.Stop(ctx, c.Name, edits, c.author())
		if err == nil {
			_, err = fmt.Fprintln(a.stdout, b.ID, b.Verdict)
		}
		return err
	})
}

type batchAddCommand struct {
	Name string `arg:"" help:"The name of a [[batch]]."`
	periodFlags
	fieldFlags
}

func (*batchAddCommand) Help() string {
	return `The batch keeps the checks that the configuration has now. Without --to it ends now.

Example:

	looplog batch add oven1 --from "2026-03-01 08:00" --to "2026-03-01 14:30" --set lot=L42`
}

func (c *batchAddCommand) Run(ctx context.Context, a *app) error {
	if c.From == "" {
		return usageErrorf(`a batch needs its start; give for example --from "2026-03-01 08:00"`)
	}
	return c.withEdits(ctx, a, nil, func(book *batch.Book, cfg *config.Config, edits []batch.Edit) error {
		from, to, err := c.parsePeriod(cfg.Zone)
		if err != nil {
			return err
		}
		b, err := book.Add(ctx, c.Name, from, cmp.Or(to, time.Now()), edits, c.author())
		if err == nil {
			_, err = fmt.Fprintln(a.stdout, b.ID)
		}
		return notFoundAsUsageError(err)
	})
}

type batchSetCommand struct {
	ID     string   `arg:"" help:"A batch's id; or the name of a [[batch]], for its open batch or else its next load."`
	Fields []string `arg:"" optional:"" name:"field=value" sep:"none" help:"The same as --set."`
	Next   bool     `help:"Give the fields to the next load of that name, even if a batch is open."`
	fieldFlags
}

func (*batchSetCommand) Help() string {
	return `Example:

	looplog batch set oven1 lot=L42 lot=L43
	looplog batch set oven1-20260301-080000 lot=L24 --why "digits were swapped"`
}

func (c *batchSetCommand) Run(ctx context.Context, a *app) error {
	if len(c.Set)+len(c.Fields) == 0 {
		return usageErrorf("no field was given; write for example: looplog batch set %s lot=L42", c.ID)
	}
	return c.withEdits(ctx, a, c.Fields, func(book *batch.Book, _ *config.Config, edits []batch.Edit) error {
		set := book.Set
		if c.Next {
			set = book.SetNext
		}
		if err := set(ctx, c.ID, edits, c.author()); err != nil {
			return err
		}
		return printPending(ctx, a, book, c.ID)
	})
}

// printPending prints the fields and notes that wait for the next load,
// so that nobody thinks that they went to the last batch.
func printPending(ctx context.Context, a *app, book *batch.Book, names ...string) error {
	for _, name := range names {
		fields, notes, err := book.Next(ctx, name)
		if err != nil {
			return err
		}
		pending := formatFields(fields)
		for _, n := range notes {
			pending = append(pending, fmt.Sprintf("the note %q", n.Text))
		}
		if len(pending) > 0 {
			fmt.Fprintf(a.stderr, "The next load of %s will get: %s\n", name, strings.Join(pending, "; "))
		}
	}
	return nil
}

type batchNoteCommand struct {
	ID   string   `arg:"" help:"A batch's id; or the name of a [[batch]], for its open batch or else its next load."`
	Text []string `arg:"" sep:"none" help:"The note."`
	authorFlags
}

func (*batchNoteCommand) Help() string {
	return "Example:\n\n\tlooplog batch note oven1-20260301-080000 \"Door opened to move a basket\""
}

func (c *batchNoteCommand) Run(ctx context.Context, a *app) error {
	return withBook(ctx, a, func(book *batch.Book, _ *config.Config) error {
		for i, word := range c.Text {
			c.Text[i] = strings.TrimSpace(word) // escapeNoteHyphens may have added a space
		}
		if err := book.Note(ctx, c.ID, strings.Join(c.Text, " "), c.author()); err != nil {
			return err
		}
		return printPending(ctx, a, book, c.ID)
	})
}

type batchListCommand struct {
	Terms []string `arg:"" optional:"" name:"text" sep:"none" help:"A field and its value, as lot=L42 or lot=L4*; or any part of an id or of a field's value."`
	Field []string `sep:"none" aliases:"set" placeholder:"FIELD=VALUE" help:"Only batches with this value in this field."`
	Name  string   `help:"Only batches of this [[batch]]."`
	periodFlags
	Verdict string `enum:",pass,fail,undetermined" default:"" placeholder:"WORD" help:"Only batches with this verdict: pass, fail or undetermined."`
	Limit   uint16 `placeholder:"N" help:"Only the newest N."`
	JSON    bool   `help:"Print one JSON object a line."`
}

func (*batchListCommand) Help() string {
	return `Lists, oldest first, the batches that fit everything given and overlap the period.

Example:

	looplog batch list L42
	looplog batch list --name oven1 --from -30d --verdict fail`
}

func (c *batchListCommand) filter() (batch.Filter, error) {
	f := batch.Filter{Name: c.Name, Fields: batch.Fields{}, Verdict: batch.Verdict(c.Verdict), Limit: int(c.Limit)}
	fields := slices.Clone(c.Field)
	for _, term := range c.Terms {
		if strings.Contains(term, "=") {
			fields = append(fields, term)
		} else {
			f.Search = strings.TrimSpace(f.Search + " " + term)
		}
	}
	edits, err := batch.ParseEdits(fields)
	if err != nil {
		return f, usageError{err}
	}
	for _, e := range edits {
		f.Fields[e.Field] += "," + e.Value
	}
	return f, nil
}

func (c *batchListCommand) Run(ctx context.Context, a *app) error {
	f, err := c.filter()
	if err != nil {
		return err
	}
	return withBook(ctx, a, func(book *batch.Book, cfg *config.Config) (err error) {
		if f.From, f.To, err = c.parsePeriod(cfg.Zone); err != nil {
			return err
		}
		batches, err := book.List(ctx, f)
		switch {
		case err != nil:
			return err
		case c.JSON:
			return printBatchesAsJSON(a, batches)
		case len(batches) == 0:
			fmt.Fprintln(a.stderr, "No batch was found.")
		}
		return cmp.Or(printBatchTable(a, batches), printPending(ctx, a, book, book.Names()...))
	})
}

func printBatchesAsJSON(a *app, batches []batch.Batch) error {
	return a.output("", func(w io.Writer) error {
		encoder := newJSONEncoder(w)
		for _, b := range batches {
			if err := encoder.Encode(b); err != nil {
				return err
			}
		}
		return nil
	})
}

func printBatchTable(a *app, batches []batch.Batch) error {
	if len(batches) == 0 {
		return nil
	}
	return a.output("", func(w io.Writer) error {
		rows := [][]string{{"ID", "START", "END", "VERDICT", "FIELDS"}}
		for _, b := range batches {
			verdict := string(b.Verdict)
			if b.FailedBefore {
				verdict += " (was fail)"
			}
			start := formatBoundary(b.Start, b.StartUncertain)
			end := formatBoundary(b.End, b.EndUncertain)
			rows = append(rows, []string{b.ID, start, end, verdict, strings.Join(formatFields(b.Fields), "; ")})
		}
		printTable(w, rows)
		return nil
	})
}

func formatBoundary(t batch.Time, uncertain bool) string {
	switch {
	case t.IsZero():
		return "open"
	case uncertain:
		return t.Format(time.DateTime) + " (uncertain)"
	}
	return t.Format(time.DateTime)
}

func formatFields(fields batch.Fields) []string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		pairs = append(pairs, name+"="+fields[name])
	}
	return pairs
}

type batchRebuildCommand struct {
	Name string `arg:"" optional:"" help:"The name of a [[batch]] (default: all that have a when)."`
	periodFlags
	JSON bool `help:"Print one JSON object a line."`
}

func (*batchRebuildCommand) Help() string {
	return `Prints the batches that it entered. Those already in the book keep their ids, times, checks, fields and notes.

Example:

	looplog batch rebuild oven1 --from 2025-01-01`
}

func (c *batchRebuildCommand) Run(ctx context.Context, a *app) error {
	return withBook(ctx, a, func(book *batch.Book, cfg *config.Config) error {
		from, to, err := c.parsePeriod(cfg.Zone)
		if err != nil {
			return err
		}
		bar := a.progressBar("Reading the samples", -1)
		batches, err := book.Rebuild(ctx, c.Name, from, to)
		_ = bar.Finish() // it only clears a line of the terminal
		switch {
		case err != nil:
			return notFoundAsUsageError(err)
		case c.JSON:
			return printBatchesAsJSON(a, batches)
		case len(batches) == 0:
			fmt.Fprintln(a.stderr, "The rules show no batch that the book lacks.")
		}
		return printBatchTable(a, batches)
	})
}
