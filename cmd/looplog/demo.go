// This file holds the demo command, which runs the service on a simulated plant.

package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/rs/zerolog"

	"looplog/export/influx"
	"looplog/internal/config"
	"looplog/internal/demo"
	"looplog/internal/service"
	"looplog/internal/web"
)

func init() {
	register(command{"demo", groupStart, "Log a simulated heat-treatment shop, with three weeks of history.",
		func() any { return &demoCommand{} }})
}

type demoCommand struct {
	Dir          string `default:"looplog-demo" placeholder:"DIR" help:"The folder for the demo's configuration and store (default: looplog-demo)."`
	Listen       string `default:"127.0.0.1:8420" placeholder:"ADDR" help:"The page's address (default: 127.0.0.1:8420). If it is taken, a free port is used."`
	Influx       string `placeholder:"URL" help:"Forward everything to this InfluxDB, with the token in INFLUX_TOKEN if it needs one."`
	InfluxOrg    string `default:"looplog" placeholder:"ORG" help:"Its organisation (default: looplog)."`
	InfluxBucket string `default:"looplog" placeholder:"BUCKET" help:"Its bucket, or on InfluxDB 1.8 its database, which must exist (default: looplog)."`
}

func (*demoCommand) Help() string {
	return `Simulated instruments of all five models speak all six protocols to the real service, until Ctrl+C.
The demo writes DIR/looplog.toml, which every other command takes with -c. It can be started again in
the same folder, and refuses one that holds another configuration or store.

Example:

	looplog demo
	looplog demo --dir /tmp/demo --influx http://127.0.0.1:8086`
}

func (c *demoCommand) Run(ctx context.Context, a *app) error {
	options := demo.Options{
		Dir: c.Dir, Influx: c.Influx, InfluxOrg: c.InfluxOrg, InfluxBucket: c.InfluxBucket,
		MakingHistory: func(days int) { fmt.Fprintf(a.stderr, "Making %d days of simulated history...\n", days) },
	}
	if err := c.checkInflux(); err != nil {
		return err
	}
	password, err := c.chooseListenAddress(a, &options)
	if err != nil {
		return err
	}
	d, err := demo.Start(ctx, options)
	switch {
	case ctx.Err() != nil && err != nil:
		return nil
	case errors.Is(err, demo.ErrFolderTaken):
		return usageError{err}
	case err != nil:
		return err
	}
	defer d.Close()
	cfg, err := config.LoadWithSecrets(d.ConfigPath)
	if err != nil {
		return err
	}
	return service.Run(ctx, service.Options{
		Config: cfg, Version: version,
		Log:   a.logger().Level(zerolog.WarnLevel), // routine lines would push the welcome off the screen
		Ready: func(pageURL string) { printWelcome(a, d, pageURL, password) },
	})
}

func (c *demoCommand) checkInflux() (err error) {
	if c.Influx == "" {
		return nil
	}
	var destination influx.Config
	destination.SetDefaults()
	destination.URL, destination.Bucket = c.Influx, c.InfluxBucket
	destination.Validate(func(key, message string) { err = usageErrorf("--influx: %s: %s", key, message) })
	return err
}

// chooseListenAddress sets the page's address in options, with a free port if the given one is taken.
// An address that other computers can reach gets a new password, which it returns.
func (c *demoCommand) chooseListenAddress(a *app, options *demo.Options) (password string, err error) {
	if c.Listen == "" {
		return "", nil
	}
	host, port, err := net.SplitHostPort(c.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", usageErrorf("--listen: %q is not an address and a port; write it as %s", c.Listen, web.DefaultListen)
	}
	probe, err := net.Listen("tcp", c.Listen)
	if err != nil {
		probe, _ = net.Listen("tcp", net.JoinHostPort(host, "0"))
		if probe == nil {
			return "", usageErrorf("--listen: %w; give an address of this computer, such as %s", err, web.DefaultListen)
		}
		fmt.Fprintf(a.stderr, "%s is in use or not allowed, so the page gets a free port.\n", c.Listen)
		port = "0"
	}
	probe.Close()
	options.Listen = net.JoinHostPort(host, port)
	if ip, err := netip.ParseAddr(host); strings.EqualFold(host, "localhost") || err == nil && ip.Unmap().IsLoopback() {
		return "", nil
	}
	password = strings.ToLower(rand.Text()[:16])
	options.PasswordHash, err = web.HashPassword(password)
	return password, err
}

func printWelcome(a *app, d *demo.Demo, pageURL, password string) {
	var text strings.Builder
	text.WriteString("\nA simulated heat-treatment shop is being logged. Nothing in it is real. Ctrl+C stops it.\n")
	if pageURL != "" {
		fmt.Fprintf(&text, "\n  Open %s\n", pageURL)
	}
	if password != "" {
		fmt.Fprintf(&text, "  The password for this run is %s\n", password)
	}
	text.WriteString("\nIn another terminal, try:\n\n")
	examples := []string{"status", "read", "batch list lot=4711", "batch list --verdict fail", "events --from -1h"}
	if d.SampleBatch != "" {
		examples = append(examples, "report "+d.SampleBatch+" -o lot-4711.pdf")
	}
	for _, example := range append(examples, "export --from -1h --point furnace1.pv") {
		fmt.Fprintf(&text, "  %s %s -c %s\n", programName(), example, shellQuote(d.ConfigPath))
	}
	fmt.Fprintln(a.stdout, text.String())
}
