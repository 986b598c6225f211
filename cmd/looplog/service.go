// This file holds the service command, which installs and controls the systemd or Windows service.

package main

import (
	"context"
	"fmt"

	"looplog/internal/install"
)

func init() {
	register(command{"service", groupRun, "Install, uninstall, start or stop the system service.",
		func() any { return &serviceCommand{} }})
}

type serviceCommand struct {
	Action string `arg:"" enum:"install,uninstall,start,stop" help:"install, uninstall, start or stop."`
	Print  bool   `help:"With install: print the systemd unit and change nothing."`
}

func (*serviceCommand) Help() string {
	return "Works with systemd and with Windows, and needs sudo or an administrator's prompt. " +
		"The service runs this program from where it is now, " +
		"on the file that -c names. Uninstalling keeps the data and the configuration.\n\n" +
		"Example:\n\n\tlooplog service install -c /etc/looplog/looplog.toml\n\tlooplog service start"
}

func (c *serviceCommand) Run(ctx context.Context, a *app) error {
	if c.Action != "install" {
		if c.Print {
			return usageErrorf("--print goes with install only")
		}
		return install.Control(c.Action)
	}
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if c.Print {
		unit, err := install.Unit(cfg)
		fmt.Fprint(a.stdout, unit)
		return err
	}
	if err := install.Install(ctx, cfg); err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "Installed to run on %s from the next boot. Start it now with: looplog service start\n", cfg.Path)
	return nil
}
