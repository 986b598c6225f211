// This file holds the list of commands, and sets up the kong parser from it.

package main

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/alecthomas/kong"
)

// The groups of the help page, in its order.
const (
	groupStart   = "Getting started"
	groupRun     = "Logging"
	groupHistory = "History and batches"
	groupStore   = "Looking after the store"
)

var helpGroups = []string{groupStart, groupRun, groupHistory, groupStore}

// command is one subcommand. Its file registers it in an init function.
type command struct {
	name, group, summary string
	// newFlags returns a pointer to a new struct, from whose fields kong derives the flags and arguments.
	// It has the methods Run(context.Context, *app) error and Help() string; the help ends with an example.
	newFlags func() any
}

var commands []command

func register(c command) { commands = append(commands, c) }

// newParser returns a parser of all commands. It calls exit after it has printed help.
func newParser(a *app, exit func(int)) *kong.Kong {
	options := []kong.Option{
		kong.Name("looplog"),
		kong.Description("A data logger and historian for furnaces, ovens and kilns. Try it with: looplog demo"),
		kong.Writers(a.stdout, a.stderr),
		kong.Exit(exit),
		kong.WithHyphenPrefixedParameters(true), // --from -2h
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
	}
	sorted := slices.SortedFunc(slices.Values(commands), func(p, q command) int {
		return cmp.Or(slices.Index(helpGroups, p.group)-slices.Index(helpGroups, q.group), cmp.Compare(p.name, q.name))
	})
	for _, c := range sorted {
		options = append(options, kong.DynamicCommand(c.name, c.summary, c.group, c.newFlags()))
	}
	return kong.Must(a, options...)
}

// commandPrefix returns name and a space if that is a command, and otherwise "".
func commandPrefix(name string) string {
	if slices.ContainsFunc(commands, func(c command) bool { return c.name == name }) {
		return name + " "
	}
	return ""
}

// hyphenText matches text that begins with a hyphen but cannot be a flag, such as "-5 °C at the door".
var hyphenText = regexp.MustCompile(`^-[^a-zA-Z-]`)

// escapeNoteHyphens puts a space before each hyphenText in a "batch note" command line, so that kong does not read it
// as a flag. batchNoteCommand.Run trims the space. Kong has no setting for this: it looks for flags before it calls an
// argument's mapper, and its passthrough tag would make the flags after a note part of the note.
func escapeNoteHyphens(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if hyphenText.MatchString(arg) && slices.Contains(args[:i], "note") && slices.Contains(args[:i], "batch") {
			args[i] = " " + arg
		}
	}
	return args
}
