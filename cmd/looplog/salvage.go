// This file holds the salvage command, which recovers history from a corrupt database or a backup.

package main

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"looplog/storage"
)

func init() {
	register(command{"salvage", groupStore, "Recover the history in a damaged database, or in a backup.",
		func() any { return &salvageCommand{} }})
}

type salvageCommand struct {
	Files []string `arg:"" optional:"" name:"file" help:"Database files to read (default: those that were set aside)."`
}

func (*salvageCommand) Help() string {
	return `When its database is damaged, the service sets it aside and logs to a new one. ` +
		`Salvage adds every sample, event and batch entry that is still readable in the old one, ` +
		`and names the periods that are not. It never changes or deletes a damaged file, ` +
		`and running it again adds nothing twice. If the store itself will not open, salvage sets it aside first.

The exit code is 1 if something could not be recovered. A backup may hold it: salvage that too.

Example:

	looplog salvage
	looplog salvage /mnt/backup/plant-a.db`
}

func (c *salvageCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	store, err := storage.OpenOrSetAside(ctx, cfg.DataDir)
	if err != nil {
		return err
	}
	defer store.Close()
	files := c.Files
	if len(files) == 0 {
		for _, name := range store.SetAside() {
			files = append(files, filepath.Join(store.Dir(), name))
		}
	}
	if len(files) == 0 {
		_, err := fmt.Fprintf(a.stdout, "no database has been set aside in %s, so there is nothing to salvage\n", store.Dir())
		return err
	}
	var exitErr error
	for _, file := range files {
		fmt.Fprintf(a.stderr, "reading %s\n", file)
		result, err := store.Salvage(ctx, file)
		if err != nil {
			return err
		}
		c.printResult(a, file, result, cfg.Zone)
		if result.Empty || len(result.Lost) > 0 {
			exitErr = errReported
		}
	}
	return exitErr
}

func (*salvageCommand) printResult(a *app, file string, r storage.Salvaged, zone *time.Location) {
	if r.Empty {
		fmt.Fprintf(a.stdout, "%s: nothing in it can be read as part of a looplog store\n", file)
	} else {
		fmt.Fprintf(a.stdout, "%s: recovered %s, %s and %s\n", file, pluralize(r.Samples, "sample", "samples"),
			pluralize(r.Events, "event", "events"), pluralize(r.Entries, "batch entry", "batch entries"))
	}
	if r.Duplicates > 0 {
		fmt.Fprintf(a.stdout, "  already in the store: %s\n", pluralize(r.Duplicates, "sample", "samples"))
	}
	if r.Conflicts > 0 {
		fmt.Fprintf(a.stdout, "  left out, since the store has another value for that point and time: %s\n",
			pluralize(r.Conflicts, "sample", "samples"))
	}
	for _, f := range r.Lost {
		fmt.Fprintf(a.stdout, "  %s\n", printable(f.Text(zone)))
	}
	if r.KeptAs != "" {
		fmt.Fprintf(a.stdout, "  the file is kept as %s\n", r.KeptAs)
	}
}
