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
	register(command{"run", groupRun, "Poll, store, forward and serve the page, until stopped.", func() any { return &runCommand{} }})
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

// serve runs the service. Where nobody sees stderr it always keeps a log file, which also gets its last words.
func (a *app) serve(ctx context.Context, unseen bool) error {
	cfg, err := config.LoadWithSecrets(a.Config)
	if os.Getenv("GOGC") == "" {
		// Logging allocates little, so a small heap costs few collections.
		defer debug.SetGCPercent(debug.SetGCPercent(60))
	}
	settings := config.Log{}
	if err == nil {
		settings = cfg.Log
	}
	if unseen && settings.File == "" {
		settings.File = filepath.Join(filepath.Dir(a.Config), "looplog.log")
	}
	log := a.logger()
	if settings.File != "" {
		file := &lumberjack.Logger{Filename: settings.File, MaxSize: 10, MaxBackups: 5}
		defer file.Close()
		outputs := []io.Writer{file}
		if !unseen {
			outputs = append(outputs, a.logOutput())
		}
		log = log.Output(zerolog.MultiLevelWriter(outputs...))
	}
	if err == nil {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		signal.Ignore(syscall.SIGPIPE) // logging goes on when whatever reads stderr has gone
		log = log.Level(settings.Threshold())
		err = service.Run(ctx, service.Options{Config: cfg, Version: version, Log: log, Reload: hangups})
	}
	if err != nil && unseen {
		log.Error().Err(err).Msg("cannot run")
	}
	return err
}
