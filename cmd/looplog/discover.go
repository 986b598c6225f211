// This file holds the discover command, which searches a port for instruments.

package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"looplog/collector"
	"looplog/collector/discover"
	"looplog/collector/instrument"
	"looplog/protocol/line"
	"looplog/storage/point"
)

func init() {
	register(command{"discover", groupStart, "Find the instruments on a port, and print a configuration for them.",
		func() any { return &discoverCommand{} }})
}

type discoverCommand struct {
	Port      string `placeholder:"PORT" help:"A serial port, or tcp://host:port. Left out, the serial ports are listed."`
	Protocol  string `placeholder:"NAME" help:"Try only this one: modbus-rtu, modbus-ascii, modbus-tcp, shimaden, cpl or chino-private."`
	Baud      int    `placeholder:"N" help:"Try only this speed."`
	Format    string `placeholder:"8N1" help:"Try only this format."`
	Addresses string `default:"1-31" placeholder:"1-31" help:"The addresses to ask, such as 1-31 (the default) or 1,2,10-15."`
	Timeout   string `default:"200ms" placeholder:"200ms" help:"How long to wait at each address (default: 200ms)."`
	Trace     bool   `help:"Show each frame and its meaning on standard error."`
}

func (*discoverCommand) Help() string {
	return "Only reads. It tries the factory settings first, which takes a minute or so, and stops at the first setting that an " +
		"instrument answers at; each flag that you can give shortens the search. The configuration goes to standard output. " +
		"Exit code 1 means that nothing was found.\n\n" +
		"Example:\n\n\tlooplog discover --port COM3 > looplog.toml\n" +
		"\tlooplog discover --port /dev/ttyUSB0 --protocol cpl --addresses 1-15"
}

func (c *discoverCommand) Run(ctx context.Context, a *app) error {
	if c.Port == "" {
		return listPorts(a)
	}
	options, err := c.options()
	if err != nil {
		return usageError{err}
	}
	bar := a.progressBar("", 1, progressbar.OptionSetWidth(20), progressbar.OptionSetPredictTime(true),
		progressbar.OptionSetVisibility(isTerminal(a.stderr) && !c.Trace))
	options.Progress = func(activity string, done, total int) {
		if done == 0 {
			bar.Reset()
			bar.ChangeMax(total)
		}
		bar.Describe(fmt.Sprintf("%-38s", activity))
		_ = bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
	options.Found = func(d discover.Device) {
		_ = bar.Clear()
		fmt.Fprintf(a.stderr, "address %d: %s\n", d.Address, d.Verdict())
	}
	if c.Trace {
		trace := newTracer(a, time.Local)
		options.Trace = func(event line.Event) { trace(c.Port, event) }
	}
	result, err := discover.Search(ctx, options)
	_ = bar.Finish()
	return printDiscovery(a, result, err)
}

func (c *discoverCommand) options() (o discover.Options, err error) {
	o = discover.Options{Port: c.Port, Protocol: instrument.Protocol(c.Protocol), Baud: c.Baud, Format: strings.ToUpper(c.Format)}
	if err := collector.CheckPort(c.Port); err != nil {
		return o, fmt.Errorf("--port: %w", err)
	}
	if !collector.IsNetwork(c.Port) && strings.HasPrefix(c.Port, ".") {
		o.Port, _ = filepath.Abs(c.Port) // the configuration may be saved in another folder
	}
	if err := collector.CheckProtocol(o.Protocol, c.Port); c.Protocol != "" && err != nil {
		return o, fmt.Errorf("--protocol: %w", err)
	}
	if err := collector.CheckBaud(c.Baud); c.Baud != 0 && err != nil {
		return o, fmt.Errorf("--baud: %w", err)
	}
	if err := collector.CheckFormat(c.Format); c.Format != "" && err != nil {
		return o, fmt.Errorf("--format: %w", err)
	}
	if o.Addresses, err = discover.ParseAddresses(c.Addresses); err != nil {
		return o, fmt.Errorf("--addresses: %w", err)
	}
	if o.Timeout, err = point.ParseDuration(c.Timeout); err != nil || o.Timeout < time.Millisecond || o.Timeout > time.Minute {
		return o, fmt.Errorf("--timeout: write a length from 1ms to 1m, such as 500ms, in place of %q", c.Timeout)
	}
	return o, nil
}

// printDiscovery prints what was found, even if the search ended early with searchErr.
func printDiscovery(a *app, result discover.Result, searchErr error) error {
	for _, note := range result.Notes {
		fmt.Fprintln(a.stderr, printable(note))
	}
	if len(result.Devices) == 0 {
		if searchErr != nil {
			return searchErr
		}
		return fmt.Errorf("found no instrument on %s; try other --addresses or a longer --timeout, and see docs/troubleshooting.md",
			result.Port)
	}
	if _, err := io.WriteString(a.stdout, result.Config()); err != nil {
		return err
	}
	nextStep := "Save the configuration as looplog.toml, then run `looplog read`."
	if result.Asks() {
		nextStep = "Save the configuration as looplog.toml, supply the values marked TODO, then run `looplog read`."
	}
	fmt.Fprintf(a.stderr, "Found %d at %v. %s\n", len(result.Devices), result.Setting, nextStep)
	return searchErr
}

func listPorts(a *app) error {
	ports, err := line.Ports()
	if err != nil {
		return err
	}
	// These names stay the same when an adapter is plugged in again.
	links, _ := filepath.Glob("/dev/serial/by-id/*")
	var rows [][]string
	for _, port := range ports {
		row := []string{port}
		for _, link := range links {
			if collector.PortKey(link) == collector.PortKey(port) {
				row = append(row, link)
			}
		}
		rows = append(rows, row)
	}
	printTable(a.stdout, rows)
	if len(ports) == 0 {
		fmt.Fprintln(a.stderr, "No serial ports were found. "+
			"Plug the adapter in, or search a device server with: looplog discover --port tcp://HOST:PORT")
	} else {
		fmt.Fprintf(a.stderr, "Search one of these serial ports with: looplog discover --port %s\n", ports[0])
	}
	return nil
}
