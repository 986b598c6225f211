// This file scans TOML text line by line, to find each key's line number and to limit nesting.

package config

import (
	"iter"
	"strconv"
	"strings"
)

// maxDepth bounds nested brackets and dotted keys, which cost the TOML parser more than their length.
const maxDepth = 16

// lineIndex finds the line of each key, which the TOML library does not report.
// Its paths name array items by position: bus[0].device[2].address.
type lineIndex struct {
	lines  map[string]int
	counts map[string]int // of the items seen so far in each array of tables
}

// sourceLine is one line of a file.
type sourceLine struct {
	text    string
	number  int
	inValue bool // it continues a string or a list
	tooDeep bool
}

// scanLines reads just enough TOML to tell keys and headers from the inside of values. It accepts any text.
func scanLines(text string) iter.Seq[sourceLine] {
	return func(yield func(sourceLine) bool) {
		var value valueScanner
		number := 0
		for line := range strings.Lines(text) {
			number++
			inValue := value.inValue()
			value.scan(line)
			if !yield(sourceLine{line, number, inValue, value.tooDeep}) {
				return
			}
		}
	}
}

func indexLines(text string) lineIndex {
	index := lineIndex{lines: map[string]int{}, counts: map[string]int{}}
	table := ""
	for source := range scanLines(text) {
		line := strings.TrimSpace(source.text)
		if source.inValue || strings.HasPrefix(line, "#") {
			continue
		}
		if strings.HasPrefix(line, "[") {
			header, _, _ := strings.Cut(strings.TrimLeft(line, "["), "]")
			table = index.addKey("", header, strings.HasPrefix(line, "[["), source.number)
		} else if key, _, ok := strings.Cut(line, "="); ok {
			index.addKey(table, key, false, source.number)
		}
	}
	return index
}

// addKey records a dotted key under a table and returns its path.
func (x lineIndex) addKey(path, dottedKey string, newItem bool, line int) string {
	parts := strings.Split(dottedKey, ".")
	for i, part := range parts {
		path = joinPath(path, strings.Trim(part, " \t\"'"))
		x.record(path, line)
		if newItem && i == len(parts)-1 {
			x.counts[path]++
		}
		if n := x.counts[path]; n > 0 {
			path = itemPath(path, n-1)
			x.record(path, line)
		}
	}
	return path
}

func (x lineIndex) record(path string, line int) {
	if _, seen := x.lines[path]; !seen {
		x.lines[path] = line
	}
}

// find returns the line of a path, or else of the nearest table or array that holds it, or 0.
// Aliases give the path as it was written, where that differs.
func (x lineIndex) find(path string, aliases map[string]string) int {
	for end := len(path); end > 0; end = strings.LastIndexByte(path[:end-1], ']') + 1 {
		if written, ok := aliases[path[:end]]; ok {
			path = written + path[end:]
			end = len(written)
		}
	}
	for path != "" {
		if line, ok := x.lines[path]; ok {
			return line
		}
		path = path[:max(0, strings.LastIndexAny(path, ".["))]
	}
	return 0
}

// valueScanner follows strings and brackets that run over several lines.
type valueScanner struct {
	quote   string
	depth   int
	tooDeep bool
}

func (v *valueScanner) inValue() bool { return v.quote != "" || v.depth > 0 }

func (v *valueScanner) scan(line string) {
	dots := 0
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case v.quote != "" && c == '\\' && v.quote[0] == '"':
			i++
		case v.quote != "":
			if strings.HasPrefix(line[i:], v.quote) {
				i += len(v.quote) - 1
				v.quote = ""
			}
		case c == '"' || c == '\'':
			v.quote = strings.Repeat(string(c), 3)
			if !strings.HasPrefix(line[i:], v.quote) {
				v.quote = string(c)
			}
			i += len(v.quote) - 1
		case c == '#':
			i = len(line)
		case c == '[' || c == '{':
			v.depth++
		case c == ']' || c == '}':
			v.depth--
		case c == '.':
			dots++
		case c == ',' || c == '=':
			dots = 0
		}
		v.tooDeep = v.tooDeep || v.depth > maxDepth || dots > maxDepth
	}
	if len(v.quote) == 1 {
		v.quote = ""
	}
}

func joinPath(path, key string) string {
	if path == "" || key == "" {
		return path + key
	}
	return path + "." + key
}

func itemPath(path string, i int) string { return path + "[" + strconv.Itoa(i) + "]" }
