// This file formats text for the terminal: tables, warnings, counts and command lines to paste.

package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"looplog/storage/point"
)

// printTable aligns rows in columns. Unlike text/tabwriter it knows that a Chinese character is two cells wide.
func printTable(w io.Writer, rows [][]string) {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(printable(cell)))
		}
	}
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			cell = printable(cell)
			line.WriteString(cell + strings.Repeat(" ", widths[i]-uniseg.StringWidth(cell)+2))
		}
		fmt.Fprintln(w, strings.TrimRight(line.String(), " "))
	}
}

// printable replaces control characters with spaces, so that text from an instrument, a server or a user
// cannot break a line or send escape sequences to the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// printWarnings prints a paragraph of warnings, or nothing.
func printWarnings(w io.Writer, warnings []string) {
	if len(warnings) > 0 {
		fmt.Fprintln(w)
	}
	for _, warning := range warnings {
		fmt.Fprintln(w, "Warning:", printable(warning))
	}
}

// pluralize returns a count with its noun: "1 sample", "2 samples".
func pluralize(n int64, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return fmt.Sprintf("%d %s", n, plural)
}

// didYouMean returns the end of a message about a name that is not known.
func didYouMean(name string, known []string) string {
	if closest := point.Closest(name, known); closest != "" {
		return fmt.Sprintf("; did you mean %q?", closest)
	}
	return ""
}

// programName returns how the user can start this program again.
func programName() string {
	if strings.Contains(os.Args[0], string(filepath.Separator)+"go-build") {
		return "go run ./cmd/looplog"
	}
	return shellQuote(os.Args[0])
}

// shellQuote quotes a path, if it needs it, for pasting into a terminal.
func shellQuote(path string) string {
	switch {
	case runtime.GOOS == "windows" && strings.ContainsAny(path, " &()';"):
		return `"` + path + `"`
	case runtime.GOOS != "windows" && strings.ContainsAny(path, " \t\n\"'`$&|;<>()[]*?#\\!"):
		return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return path
}
