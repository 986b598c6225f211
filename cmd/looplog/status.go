// This file holds the status command, which prints the state of the devices, the store and the destinations.

package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/dustin/go-humanize"

	"looplog/collector"
	"looplog/internal/service"
	"looplog/internal/status"
)

func init() {
	register(command{"status", groupRun, "Show the devices, the disk and each destination's backlog.",
		func() any { return &statusCommand{} }})
}

type statusCommand struct {
	JSON bool `help:"Print one JSON object."`
}

func (*statusCommand) Help() string {
	return "While the service is stopped it shows what the store knows.\n\nExample:\n\n\tlooplog status -c plant.toml"
}

func (c *statusCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	state, err := service.Status(ctx, cfg, version)
	if err != nil {
		return err
	}
	if c.JSON {
		return newJSONEncoder(a.stdout).Encode(state)
	}
	statusView{Status: state, zone: cfg.Zone}.print(a.stdout)
	return nil
}

// statusView prints the status as text.
type statusView struct {
	status.Status
	zone *time.Location
}

func (v statusView) print(w io.Writer) {
	if v.Running {
		fmt.Fprintf(w, "looplog %s at %s: running since %s\n", v.Version, v.Site, v.formatTime(v.Started))
	} else {
		fmt.Fprintf(w, "looplog %s at %s: not running\n", v.Version, v.Site)
	}
	fmt.Fprintf(w, "Store: %s, with %s free on the disk\n",
		humanize.Bytes(uint64(v.Store.Bytes)), humanize.Bytes(uint64(v.Store.FreeBytes)))
	for _, rows := range [][][]string{v.deviceRows(), v.destinationRows()} {
		if len(rows) > 1 {
			fmt.Fprintln(w)
			printTable(w, rows)
		}
	}
	printWarnings(w, append(v.storeWarnings(), v.otherWarnings()...))
}

func (v statusView) formatTime(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.In(v.zone).Format(time.DateTime)
}

func (v statusView) deviceRows() [][]string {
	rows := [][]string{{"BUS", "DEVICE", "MODEL", "LAST ANSWER"}}
	if v.Running {
		rows[0] = append(rows[0], "STATE", "SCAN TIME", "SCANS", "MISSED", "ERRORS")
	}
	for _, bus := range v.Buses {
		for _, d := range bus.Devices {
			row := []string{bus.Name, d.Name, d.Model, v.formatTime(d.LastScan)}
			if v.Running {
				row = append(row, deviceState(bus, d), fmt.Sprintf("%.0f ms", 1000*d.ScanSeconds),
					fmt.Sprint(d.Scans), fmt.Sprint(d.Missed), fmt.Sprint(d.Errors))
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func deviceState(bus collector.BusStatus, d collector.DeviceStatus) string {
	switch {
	case d.Online:
		return "online"
	case d.LastError == "" && bus.Error == "":
		return "not yet read"
	default:
		return "OFFLINE"
	}
}

func (v statusView) destinationRows() [][]string {
	rows := [][]string{{"DESTINATION", "URL", "BACKLOG", "OLDEST WAITING", "REFUSED", "LAST SENT"}}
	for _, d := range v.Destinations {
		rows = append(rows, []string{
			d.Name, d.URL, fmt.Sprint(d.Backlog), v.formatTime(d.Oldest), fmt.Sprint(d.Refused), v.formatTime(d.LastSuccess),
		})
	}
	return rows
}

func (v statusView) storeWarnings() (warnings []string) {
	if v.Store.Error != "" {
		warnings = append(warnings, fmt.Sprintf("scans cannot be stored, and %d wait in memory: %s", v.Store.HeldScans, v.Store.Error))
	}
	if v.Store.DroppedScans > 0 {
		warnings = append(warnings,
			fmt.Sprintf("%d scans had to be dropped; `looplog events --kind data_dropped` shows when", v.Store.DroppedScans))
	}
	if v.Store.DiskLow {
		warnings = append(warnings, "the disk is nearly full; free some space")
	}
	for _, name := range v.Store.SetAside {
		warnings = append(warnings,
			fmt.Sprintf("a damaged database was set aside as %s; `looplog salvage` brings back what can be read", name))
	}
	return warnings
}

func (v statusView) otherWarnings() (warnings []string) {
	for _, bus := range v.Buses {
		if bus.Error != "" {
			warnings = append(warnings, fmt.Sprintf("bus %s: %s", bus.Name, bus.Error))
			continue
		}
		for _, d := range bus.Devices {
			if !d.Online && d.LastError != "" {
				warnings = append(warnings, fmt.Sprintf("device %s: %s", d.Name, d.LastError))
			}
		}
	}
	for _, d := range v.Destinations {
		if d.Error != "" {
			warnings = append(warnings, fmt.Sprintf("destination %s: %s", d.Name, d.Error))
		}
		if d.Refused > 0 {
			warnings = append(warnings, fmt.Sprintf("destination %s refused %s: %s", d.Name, pluralize(d.Refused, "sample", "samples"),
				cmp.Or(d.LastRefusal, "see `looplog events --kind data_refused`")))
		}
	}
	return append(warnings, v.Warnings...)
}
