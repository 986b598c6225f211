// This file holds the backup command, which copies the store to one file.

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
)

func init() {
	register(command{"backup", groupStore, "Copy the store to one file, also while the service runs.",
		func() any { return &backupCommand{} }})
}

type backupCommand struct {
	File  string `arg:"" help:"The file to write, best on another disk."`
	Force bool   `help:"Replace the file if it exists."`
}

func (*backupCommand) Help() string {
	return `The copy holds the store as it was at one moment, and appears only when it is complete. ` +
		`For copies on a schedule, add [backup] to the configuration.

To restore one, stop the service, move the data folder away, and put the copy into an empty data folder as looplog.db. ` +
		`To add its history to a store that has gone on logging, use looplog salvage FILE.

Example:

	looplog backup /mnt/backup/plant-a.db
	looplog verify /mnt/backup/plant-a.db`
}

func (c *backupCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	store, err := openExisting(ctx, cfg)
	if err != nil {
		return err
	}
	defer store.Close()
	if err := store.Backup(ctx, c.File, c.Force); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; choose another name, or add --force to replace it", c.File)
	} else if err != nil {
		return err
	}
	for _, name := range store.SetAside() {
		fmt.Fprintf(a.stderr, "looplog: the copy lacks the history in %s, which was set aside; run `looplog salvage`\n", name)
	}
	_, err = fmt.Fprintf(a.stdout, "copied the store to %s\n", c.File)
	return err
}
