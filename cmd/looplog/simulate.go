// This file holds the simulate command, which serves simulated instruments.

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"looplog/internal/demo"
)

func init() {
	register(command{"simulate", groupStart, "Serve simulated instruments, and print a configuration that reads them.",
		func() any { return &simulateCommand{} }})
}

const maxSimulatedDevices = 1000

type simulateCommand struct {
	Model         []string `placeholder:"MODEL" help:"Serve only this model; may be repeated."`
	Protocol      []string `placeholder:"PROTOCOL" help:"Serve only this protocol; may be repeated."`
	ModbusDevices int      `placeholder:"N" help:"Serve N generic Modbus/TCP devices of 48 changing registers instead (1000 at most)."`
	Serial        bool     `help:"Serve on pseudo-terminals instead of TCP (Linux only)."`
	Baud          int      `placeholder:"N" help:"Take the real time of a serial line at this speed (default: answer at once)."`
	FirstPort     uint16   `placeholder:"PORT" help:"Listen on this port of 127.0.0.1 and those after it (default: free ports)."`
	Schedule      string   `default:"@every 1s" help:"The schedule to put in the configuration."`
	Output        string   `short:"o" placeholder:"FILE" help:"Write the configuration here. Only a file that simulate wrote is replaced."`
}

func (*simulateCommand) Help() string {
	return `Serves every model in every protocol that it speaks, until Ctrl+C. The furnaces ramp, soak and cool.
On stopping it lists any write, overlapping request or short pause that it saw, and then exits with 1.

Example:

	looplog simulate --model shimaden-fp93 -o simulated.toml
	looplog read -c simulated.toml --trace      (in another terminal)`
}

func (c *simulateCommand) Run(ctx context.Context, a *app) error {
	rig, err := c.newRig()
	if err != nil {
		return usageError{err}
	}
	var terminalDir string
	if c.Serial {
		if terminalDir, err = os.MkdirTemp("", "looplog-simulate-"); err != nil {
			return fmt.Errorf("making a folder for the serial ports: %w", err)
		}
		defer os.RemoveAll(terminalDir)
	}
	if err := rig.Serve(int(c.FirstPort), terminalDir); err != nil {
		return err
	}
	defer rig.Close()
	if err := c.writeConfig(a, rig); err != nil {
		return err
	}
	<-ctx.Done()
	violations := rig.Violations()
	for _, v := range violations {
		fmt.Fprintln(a.stderr, v)
	}
	if len(violations) > 0 {
		return errReported
	}
	return nil
}

func (c *simulateCommand) newRig() (rig *demo.Rig, err error) {
	switch {
	case c.ModbusDevices < 0 || c.ModbusDevices > maxSimulatedDevices:
		return nil, fmt.Errorf("--modbus-devices must be between 1 and %d", maxSimulatedDevices)
	case c.Baud != 0 && (c.Baud < 1200 || c.Baud > 115200):
		return nil, errors.New("--baud must be between 1200 and 115200")
	case c.ModbusDevices > 0 && (len(c.Model)+len(c.Protocol) > 0 || c.Serial || c.Baud != 0):
		return nil, errors.New("--modbus-devices does not go with --model, --protocol, --serial or --baud")
	case c.ModbusDevices > 0:
		rig = demo.NewModbusRig(c.ModbusDevices)
	default:
		if rig, err = demo.NewModelRig(c.Model, c.Protocol); err != nil {
			return nil, err
		}
	}
	rig.Schedule = c.Schedule
	rig.SetBaud(c.Baud)
	return rig, nil
}

func (c *simulateCommand) writeConfig(a *app, rig *demo.Rig) error {
	text, err := rig.ConfigText(c.Output)
	if err != nil {
		return usageError{err}
	}
	err = a.output(c.Output, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
	if err != nil {
		return err
	}
	if c.Output == "" || c.Output == "-" {
		fmt.Fprintln(a.stderr, "Serving until Ctrl+C. Save the configuration above, and give it to `looplog read -c FILE`.")
	} else {
		fmt.Fprintf(a.stderr, "Serving until Ctrl+C. In another terminal, try:\n\n  %s read -c %s\n",
			programName(), shellQuote(filepath.Clean(c.Output)))
	}
	return nil
}
