// This file holds the check command, which validates the configuration and predicts scan times.

package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"looplog/collector"
	"looplog/internal/config"
)

func init() {
	register(command{"check", groupStart, "Check the configuration, and predict each bus's scan time.",
		func() any { return &checkCommand{} }})
}

type checkCommand struct{}

func (*checkCommand) Help() string {
	return "Reads no instrument. Exit code 2 means a mistake in the file; a warning alone leaves it 0.\n\n" +
		"Example:\n\n\tlooplog check -c plant.toml"
}

func (*checkCommand) Run(_ context.Context, a *app) error {
	cfg, err := config.LoadWithSecrets(a.Config)
	if err != nil {
		return err
	}
	for _, destination := range cfg.Influx {
		if err := destination.CheckFiles(); err != nil {
			return config.Problems{{File: a.Config, Key: "influx[" + destination.Name + "]", Message: err.Error()}}
		}
	}
	rows := [][]string{{"BUS", "PORT", "PROTOCOL", "DEVICES", "PREDICTED SCAN", "SCHEDULE", "LOAD"}}
	var warnings []string
	for _, bus := range cfg.Buses {
		p := collector.Predict(bus, cfg.Zone)
		protocol := string(bus.Protocol)
		if !collector.IsNetwork(bus.Port) {
			protocol += fmt.Sprintf(" %d %s", bus.Baud, bus.Format)
		}
		rows = append(rows, []string{
			bus.Name, bus.Port, protocol, strconv.Itoa(len(bus.Devices)),
			p.Scan.Round(time.Millisecond).String(), "every " + p.Interval.String(), fmt.Sprintf("%.0f%%", 100*p.Load),
		})
		for _, warning := range p.Warnings {
			warnings = append(warnings, "bus "+bus.Name+": "+warning)
		}
	}
	fmt.Fprintf(a.stdout, "%s is valid.\n", a.Config)
	if len(cfg.Buses) == 0 {
		fmt.Fprintln(a.stdout, "It has no bus: the service will only serve and forward what is stored.")
	} else {
		fmt.Fprintln(a.stdout)
		printTable(a.stdout, rows)
	}
	printWarnings(a.stdout, append(warnings, cfg.Warnings()...))
	return nil
}
