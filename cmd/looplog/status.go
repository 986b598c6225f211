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
	register(command{"status", groupRun, "Show the devices, the disk and each destination's backlog.", func() any { return &statusCommand{} }})
}

type statusCommand struct {
	JSON bool `help:"Print one JSON object."`
}

func (*statusCommand) Help() string {
	return "While the service is stopped it shows what the store knows.\n\nExample:\n\n\tlooplog status -c plant.toml"
}

func (c *statusCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.config()
	if err != nil {
		return err
	}
	state, err := service.Status(ctx, cfg, version)
	if err != nil {
		return err
	}
	if c.JSON {
		return jsonLines(a.stdout).Encode(state)
	}
	statusPage{Status: state, zone: cfg.Zone}.print(a.stdout)
	return nil
}

// statusPage is the status as a person reads it.
type statusPage struct {
	status.Status
	zone *time.Location
}

func (p statusPage) print(w io.Writer) {
	if p.Running {
		fmt.Fprintf(w, "looplog %s at %s: running since %s\n", p.Version, p.Site, p.time(p.Started))
	} else {
		fmt.Fprintf(w, "looplog %s at %s: not running\n", p.Version, p.Site)
	}
	fmt.Fprintf(w, "Store: %s, with %s free on the disk\n", humanize.Bytes(uint64(p.Store.Bytes)), humanize.Bytes(uint64(p.Store.FreeBytes)))
	for _, rows := range [][][]string{p.devices(), p.destinations()} {
		if len(rows) > 1 {
			fmt.Fprintln(w)
			printTable(w, rows)
		}
	}
	printWarnings(w, append(p.storeFaults(), p.otherFaults()...))
}

func (p statusPage) time(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.In(p.zone).Format(time.DateTime)
}

func (p statusPage) devices() [][]string {
	rows := [][]string{{"BUS", "DEVICE", "MODEL", "LAST ANSWER"}}
	if p.Running {
		rows[0] = append(rows[0], "STATE", "SCAN TIME", "SCANS", "MISSED", "ERRORS")
	}
	for _, bus := range p.Buses {
		for _, d := range bus.Devices {
			row := []string{bus.Name, d.Name, d.Model, p.time(d.LastScan)}
			if p.Running {
				row = append(row, deviceState(bus, d), fmt.Sprintf("%.0f ms", 1000*d.ScanSeconds), fmt.Sprint(d.Scans), fmt.Sprint(d.Missed), fmt.Sprint(d.Errors))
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

func (p statusPage) destinations() [][]string {
	rows := [][]string{{"DESTINATION", "URL", "BACKLOG", "OLDEST WAITING", "REFUSED", "LAST SENT"}}
	for _, d := range p.Destinations {
		rows = append(rows, []string{d.Name, d.URL, fmt.Sprint(d.Backlog), p.time(d.Oldest), fmt.Sprint(d.Refused), p.time(d.LastSuccess)})
	}
	return rows
}

func (p statusPage) storeFaults() (faults []string) {
	if p.Store.Error != "" {
		faults = append(faults, fmt.Sprintf("scans cannot be stored, and %d wait in memory: %s", p.Store.HeldScans, p.Store.Error))
	}
	if p.Store.DroppedScans > 0 {
		faults = append(faults, fmt.Sprintf("%d scans had to be dropped; `looplog events --kind data_dropped` shows when", p.Store.DroppedScans))
	}
	if p.Store.DiskLow {
		faults = append(faults, "the disk is nearly full; free some space")
	}
	for _, name := range p.Store.SetAside {
		faults = append(faults, fmt.Sprintf("a damaged database was set aside as %s; `looplog salvage` brings back what can be read", name))
	}
	return faults
}

func (p statusPage) otherFaults() (faults []string) {
	for _, bus := range p.Buses {
		if bus.Error != "" {
			faults = append(faults, fmt.Sprintf("bus %s: %s", bus.Name, bus.Error))
			continue
		}
		for _, d := range bus.Devices {
			if !d.Online && d.LastError != "" {
				faults = append(faults, fmt.Sprintf("device %s: %s", d.Name, d.LastError))
			}
		}
	}
	for _, d := range p.Destinations {
		if d.Error != "" {
			faults = append(faults, fmt.Sprintf("destination %s: %s", d.Name, d.Error))
		}
		if d.Refused > 0 {
			faults = append(faults, fmt.Sprintf("destination %s refused %s: %s", d.Name, counted(d.Refused, "sample", "samples"),
				cmp.Or(d.LastRefusal, "see `looplog events --kind data_refused`")))
		}
	}
	return append(faults, p.Warnings...)
}
