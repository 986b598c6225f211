// This file holds the version, and the command that prints it.

package main

import (
	"context"
	"fmt"
	"runtime"
)

// version is set by the release build.
var version = "1.0.0-dev"

func init() {
	register(command{"version", groupStart, "Print the version.", func() any { return &versionCommand{} }})
}

type versionCommand struct{}

func (*versionCommand) Help() string { return "Example:\n\n\tlooplog version" }

func (*versionCommand) Run(_ context.Context, a *app) error {
	_, err := fmt.Fprintf(a.stdout, "looplog %s (%s, %s/%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
