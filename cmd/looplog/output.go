// This file sets up the output of a command: its result, its log and its progress bar.

package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"looplog/export/atomicfile"
)

// output calls write with the file that -o names, or with stdout if path is "" or "-".
// A file is replaced only once it is complete, and never if it belongs to the configuration or the store in use.
func (a *app) output(path string, write func(io.Writer) error) error {
	if path != "" && path != "-" {
		if err := a.checkOutput(path); err != nil {
			return err
		}
		return atomicfile.Write(path, write)
	}
	buffered := bufio.NewWriterSize(a.stdout, 64<<10)
	return cmp.Or(write(buffered), buffered.Flush())
}

// checkOutput refuses a path that would replace the file of a.cfg or a file of its store.
func (a *app) checkOutput(path string) error {
	if a.cfg == nil {
		return nil
	}
	if isSameFile(path, a.cfg.Path) {
		return usageErrorf("-o: %s is the configuration; choose another name", path)
	}
	if a.store == nil {
		// Only an open store can tell which of the folder's files are its own.
		if isSameFile(filepath.Dir(path), a.cfg.DataDir) {
			return usageErrorf("-o: %s is in the data folder; choose another folder", path)
		}
		return nil
	}
	if err := a.store.CheckOutput(path); err != nil {
		return usageErrorf("-o: %w", err)
	}
	return nil
}

func isSameFile(path1, path2 string) bool {
	file1, _ := os.Stat(path1)
	file2, _ := os.Stat(path2)
	return os.SameFile(file1, file2)
}

// newJSONEncoder returns an encoder that writes one object a line.
func newJSONEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}

// progressBar returns a bar on stderr, which shows on a terminal only. A total of -1 is unknown.
func (a *app) progressBar(description string, total int64, options ...progressbar.Option) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, append([]progressbar.Option{
		progressbar.OptionSetWriter(a.stderr),
		progressbar.OptionSetDescription(description),
		progressbar.OptionSetVisibility(isTerminal(a.stderr)),
		progressbar.OptionThrottle(100 * time.Millisecond),
		progressbar.OptionClearOnFinish(),
	}, options...)...)
}

func (a *app) logger() zerolog.Logger {
	return zerolog.New(a.logWriter()).Level(zerolog.InfoLevel).With().Timestamp().Logger()
}

// logWriter writes readable lines on a terminal and JSON elsewhere.
func (a *app) logWriter() io.Writer {
	if isTerminal(a.stderr) {
		return zerolog.NewConsoleWriter(func(w *zerolog.ConsoleWriter) {
			w.Out = a.stderr
			w.TimeFormat = time.DateTime
		})
	}
	return zerolog.SyncWriter(a.stderr)
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
