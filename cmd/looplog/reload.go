// This file holds the reload command, which asks the running service to read its configuration again.

package main

import (
	"context"
	"fmt"

	"looplog/internal/service"
)

func init() {
	register(command{"reload", groupRun, "Make the running service apply a changed configuration.",
		func() any { return &reloadCommand{} }})
}

type reloadCommand struct{}

func (*reloadCommand) Help() string {
	return "Buses that did not change go on without a gap. If the file is wrong, the service keeps the old configuration.\n\n" +
		"Example:\n\n\tlooplog reload -c plant.toml"
}

func (*reloadCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if err := service.RequestReload(ctx, cfg.DataDir); err != nil {
		return err
	}
	_, err = fmt.Fprintln(a.stdout, "The service has applied the configuration.")
	return err
}
