// This file holds the run command, which sets up the log and runs the service.

package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/rs/zerolog"
	"gopkg.in/natefinch/lumberjack.v2"

	"looplog/internal/config"
	"looplog/internal/install"
	"looplog/internal/service"
)

func init() {
	register(command{"run", groupRun, "Poll, store, forward and serve the page, until stopped.",
		func() any { return &runCommand{} }})
}

type runCommand struct{}

func (*runCommand) Help() string {
	return "Ctrl+C or SIGTERM stops it with every scan committed. SIGHUP, or looplog reload, applies a changed file.\n\n" +
		"Example:\n\n\tlooplog run -c plant.toml"
}

func (*runCommand) Run(ctx context.Context, a *app) error {
	if install.StartedByWindows() {
		return install.RunForWindows(ctx, func(ctx context.Context) error { return a.serve(ctx, true) })
	}
	return a.serve(ctx, false)
}

// serve runs the service. A headless one, whose stderr nobody sees, always has a log file,
// which also gets the error that ends it.
func (a *app) serve(ctx context.Context, headless bool) error {
	cfg, err := config.LoadWithSecrets(a.Config)
	if os.Getenv("GOGC") == "" {
		// Logging allocates little, so a small heap costs few collections.
		defer debug.SetGCPercent(debug.SetGCPercent(60))
	}
	logConfig := config.Log{}
	if err == nil {
		logConfig = cfg.Log
	}
	if headless && logConfig.File == "" {
		logConfig.File = filepath.Join(filepath.Dir(a.Config), "looplog.log")
	}
	log := a.logger()
	if logConfig.File != "" {
		file := &lumberjack.Logger{Filename: logConfig.File, MaxSize: 10, MaxBackups: 5}
		defer file.Close()
		outputs := []io.Writer{file}
		if !headless {
			outputs = append(outputs, a.logWriter())
		}
		log = log.Output(zerolog.MultiLevelWriter(outputs...))
	}
	if err == nil {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		signal.Ignore(syscall.SIGPIPE) // logging goes on when whatever reads stderr has gone
		log = log.Level(logConfig.MinLevel())
		err = service.Run(ctx, service.Options{Config: cfg, Version: version, Log: log, Reload: hangups})
	}
	if err != nil && headless {
		log.Error().Err(err).Msg("cannot run")
	}
	return err
}
