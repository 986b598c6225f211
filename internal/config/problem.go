// This file holds the errors that describe mistakes in a configuration.

package config

import (
	"fmt"
	"strings"
)

// maxProblems bounds the list; past it, the file is probably not a configuration at all.
const maxProblems = 100

// Problem is one mistake in a configuration file.
type Problem struct {
	File    string
	Line    int    // 0 where it is not known
	Key     string // such as bus[line1].device[oven1].address; "" for the whole file
	Message string
}

// String gives the problem as file:line: key: message.
func (p Problem) String() string {
	s := p.File
	if p.Line > 0 {
		s += fmt.Sprintf(":%d", p.Line)
	}
	if p.Key != "" {
		s += ": " + p.Key
	}
	return s + ": " + p.Message
}

// Problems is the error for a wrong configuration: every mistake found, in the file's order.
type Problems []Problem

func (ps Problems) Error() string {
	if len(ps) == 1 {
		return ps[0].String()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "the configuration has %d mistakes:", len(ps))
	for _, p := range ps[:min(len(ps), maxProblems)] {
		b.WriteString("\n  " + p.String())
	}
	if len(ps) > maxProblems {
		fmt.Fprintf(&b, "\n  and %d more", len(ps)-maxProblems)
	}
	return b.String()
}
