// This file parses one file into a document, explains its syntax errors, and locates its other problems.

package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"
)

// table is a TOML table as the library decodes it.
type table = map[string]any

// document is one parsed file: the configuration, or a profile that it names.
type document struct {
	file    string
	root    table
	index   func() lineIndex  // made only for a file with a problem
	aliases map[string]string // paths as written: "influx" for "influx[0]"
	names   map[string]string // of array items, by path
}

var (
	secretLine    = regexp.MustCompile(`(?i)token|password|secret|url`)
	escapedValue  = regexp.MustCompile(`"([^"]*\\[^"]*)"`)
	unquotedValue = regexp.MustCompile(`^\s*([\w-]+)\s*=\s*([^\s"'\[{#][^#]*?)\s*(#.*)?$`)
	commaNumber   = regexp.MustCompile(`^-?\d+,\d+$`)
	itemIndex     = regexp.MustCompile(`\[\d+\]`)
)

func parseFile(path string) (*document, *Problem) {
	text, err := readText(path)
	if err != nil {
		return nil, &Problem{File: path, Message: err.Error()}
	}
	for line := range scanLines(text) {
		if line.tooDeep {
			return nil, &Problem{File: path, Line: line.number,
				Message: fmt.Sprintf("nested more than %d deep; is a closing bracket missing?", maxDepth)}
		}
	}
	doc := &document{file: path, aliases: map[string]string{}, names: map[string]string{}}
	doc.index = sync.OnceValue(func() lineIndex { return indexLines(text) })
	if doc.root, err = decode(text); err != nil {
		problem := &Problem{File: path, Message: err.Error()}
		if syntax, ok := errors.AsType[toml.ParseError](err); ok {
			problem.Line = strings.Count(text[:min(syntax.Position.Start, len(text))], "\n") + 1
			problem.Message = explainSyntax(strings.Split(text, "\n")[problem.Line-1], syntax.Message)
		}
		return nil, problem
	}
	return doc, nil
}

// explainSyntax turns the parser's message about a line into advice, and never quotes a line that may hold a secret.
func explainSyntax(line, parserMessage string) string {
	code, _, _ := strings.Cut(line, " #")
	unquoted := unquotedValue.FindStringSubmatch(line)
	escaped := escapedValue.FindStringSubmatch(line)
	switch {
	case strings.Contains(parserMessage, "already"):
		return parserMessage + " Give each key once in a table, " +
			"and start each bus or device with double brackets: [[bus]], [[bus.device]]"
	case strings.Contains(code, replacementChar):
		return saveAsUTF8Advice
	case strings.ContainsAny(code, "“”‘’＂＝，［］【】＃\u3000\u00A0"):
		return `this line has a curly quote, or a full-width sign or space; type plain ones: " = , [ ] #`
	case strings.HasPrefix(line, "```"):
		return "remove this line: it only frames the example that was copied"
	case secretLine.MatchString(line):
		return `cannot read this line; write it as key = "text", or with single quotes if the text holds a backslash`
	case escaped != nil && strings.Contains(parserMessage, `\`):
		return fmt.Sprintf(`between double quotes a backslash starts an escape; use single quotes: '%s'`, escaped[1])
	case unquoted != nil && commaNumber.MatchString(unquoted[2]):
		return fmt.Sprintf("write a number with a decimal point and no comma: %s = %s",
			unquoted[1], strings.Replace(unquoted[2], ",", ".", 1))
	case unquoted != nil && (strings.EqualFold(unquoted[2], "true") || strings.EqualFold(unquoted[2], "false")):
		return fmt.Sprintf("write it in lower case: %s = %s", unquoted[1], strings.ToLower(unquoted[2]))
	case unquoted != nil && !strings.Contains(parserMessage, "leading zero"):
		return fmt.Sprintf(`text needs quotes: %s = '%s'`, unquoted[1], unquoted[2])
	default:
		return parserMessage
	}
}

// problem returns the Problem for a message about a path.
// Its key shows an array item by name or, failing that, by its position counted from 1.
func (d *document) problem(path, message string) Problem {
	var key strings.Builder
	copied := 0
	for _, span := range itemIndex.FindAllStringIndex(path, -1) {
		label := d.names[path[:span[1]]]
		if label == "" {
			var i int
			_, _ = fmt.Sscanf(path[span[0]:], "[%d]", &i) // the pattern admits only digits
			label = fmt.Sprintf("#%d", i+1)
		}
		fmt.Fprintf(&key, "%s[%s]", path[copied:span[0]], label)
		copied = span[1]
	}
	return Problem{File: d.file, Line: d.index().find(path, d.aliases), Key: key.String() + path[copied:], Message: message}
}
