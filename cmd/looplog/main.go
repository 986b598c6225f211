// Looplog logs furnace, oven and kiln instruments to disk, InfluxDB, CSV and batch reports.
//
// Each command has a file of its name. This file runs one command line and turns its error into an exit code.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"looplog/internal/config"
)

// Exit codes.
const (
	exitFailure = 1 // a failure or a finding
	exitUsage   = 2 // a mistake on the command line or in the configuration
)

// errReported ends a command with exit code 1 when it has already printed its finding.
var errReported = errors.New("reported")

// usageError is a mistake on the command line: exit code 2.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	helpShown := false
	parser := newParser(a, func(int) { helpShown = true })
	switch {
	case len(args) == 0:
		parser.Stdout = stderr
		_, _ = parser.Parse([]string{"--help"})
		return exitUsage
	case args[0] == "help":
		args = append(slices.Clone(args[1:]), "--help")
	case args[0] == "--version":
		args = []string{"version"}
	}
	parsed, err := parser.Parse(escapeNoteHyphens(args))
	if helpShown {
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "looplog: %v\nSee `looplog %s--help`.\n", err, commandPrefix(args[0]))
		return exitUsage
	}
	parsed.BindTo(ctx, (*context.Context)(nil))
	return exitCode(parsed.Run(a), stderr)
}

// exitCode prints a command's error, unless it is errReported, and returns the exit code for it.
func exitCode(err error, stderr io.Writer) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errReported):
		return exitFailure
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "looplog: interrupted")
		return exitFailure
	}
	fmt.Fprintf(stderr, "looplog: %v\n", err)
	if errors.As(err, &usageError{}) || errors.As(err, &config.Problems{}) {
		return exitUsage
	}
	return exitFailure
}
