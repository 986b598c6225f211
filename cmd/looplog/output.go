package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"looplog/export/atomicfile"
	"looplog/internal/config"
	"looplog/storage"
)

// output gives write the file that -o names, replaced only when complete, or else stdout.
func (a *app) output(path string, write func(io.Writer) error) error {
	if path != "" && path != "-" {
		return atomicfile.Write(path, write)
	}
	buffered := bufio.NewWriterSize(a.stdout, 64<<10)
	return cmp.Or(write(buffered), buffered.Flush())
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

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
