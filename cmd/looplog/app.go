package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"looplog/export/atomicfile"
	"looplog/internal/config"
	"looplog/storage"
	"looplog/storage/point"
)

// app is what every command is given. Results go to stdout; logs and progress go to stderr.
type app struct {
	Config string `short:"c" default:"looplog.toml" placeholder:"FILE" help:"The configuration file (default: looplog.toml)."`

	stdin          io.Reader
	stdout, stderr io.Writer
}

func (a *app) config() (*config.Config, error) { return config.Load(a.Config) }

// open loads the configuration and opens its store, whether or not the service is running. The caller closes the store.
func (a *app) open(ctx context.Context) (*config.Config, *storage.Store, error) {
	cfg, err := a.config()
	if err != nil {
		return nil, nil, err
	}
	store, err := storage.Open(ctx, cfg.DataDir)
	return cfg, store, err
}

// warnOfDamage names what a command's reads had to pass over.
func (a *app) warnOfDamage(cfg *config.Config, store *storage.Store) {
	for _, finding := range store.Damage() {
		fmt.Fprintf(a.stderr, "warning: the store is damaged, so the result may have a gap: %s\n", printable(finding.Text(cfg.Zone)))
	}
}

func (a *app) logger() zerolog.Logger {
	return zerolog.New(a.logOutput()).Level(zerolog.InfoLevel).With().Timestamp().Logger()
}

// logOutput writes readable lines on a terminal and JSON elsewhere.
func (a *app) logOutput() io.Writer {
	if isTerminal(a.stderr) {
		return zerolog.NewConsoleWriter(func(w *zerolog.ConsoleWriter) { w.Out, w.TimeFormat = a.stderr, time.DateTime })
	}
	return zerolog.SyncWriter(a.stderr)
}

// jsonLines returns an encoder that writes one object a line.
func jsonLines(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}

// progress returns a bar on stderr, which shows on a terminal only. A total of -1 is unknown.
func (a *app) progress(what string, total int64, options ...progressbar.Option) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, append([]progressbar.Option{
		progressbar.OptionSetWriter(a.stderr),
		progressbar.OptionSetDescription(what),
		progressbar.OptionSetVisibility(isTerminal(a.stderr)),
		progressbar.OptionThrottle(100 * time.Millisecond),
		progressbar.OptionClearOnFinish(),
	}, options...)...)
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// period is the --from and --to flags, to embed in a command.
type period struct {
	From string `placeholder:"TIME" help:"Start, inclusive: 2026-03-01, \"2026-03-01 08:00\", RFC 3339, or -2h."`
	To   string `placeholder:"TIME" help:"End, exclusive."`
}

// times returns the period's ends; one that was left out is the zero time.
func (p period) times(zone *time.Location) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = timeFlag("--from", p.From, zone, now); err != nil {
		return from, to, err
	}
	if to, err = timeFlag("--to", p.To, zone, now); err != nil {
		return from, to, err
	}
	if !from.IsZero() && !to.IsZero() && to.Before(from) {
		return from, to, wrongCallf("--to (%s) is before --from (%s); swap them", p.To, p.From)
	}
	return from, to, nil
}

// timeFlag reads one flag's time, or returns the zero time for one that was left out.
func timeFlag(flag, text string, zone *time.Location, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := point.ParseTime(text, zone, now)
	if err != nil {
		return t, wrongCallf("%s: %w", flag, err)
	}
	return t, nil
}

// checkOutput refuses an -o that would replace the store or the configuration.
func checkOutput(path string, cfg *config.Config, store *storage.Store) error {
	file, _ := os.Stat(path)
	if own, _ := os.Stat(cfg.Path); os.SameFile(file, own) {
		return wrongCallf("-o: %s is the configuration; choose another name", path)
	}
	if err := store.CheckOutput(path); err != nil {
		return wrongCallf("-o: %w", err)
	}
	return nil
}

// output gives write the file that -o names, replaced only when complete, or else stdout.
func (a *app) output(path string, write func(io.Writer) error) error {
	if path != "" && path != "-" {
		return atomicfile.Write(path, write)
	}
	buffered := bufio.NewWriterSize(a.stdout, 64<<10)
	return cmp.Or(write(buffered), buffered.Flush())
}
