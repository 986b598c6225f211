package main

import (
	"cmp"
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

var groups = []string{groupStart, groupRun, groupHistory, groupStore}

// command is one subcommand. Its file registers it in an init function.
type command struct {
	name, group, summary string
	// flags returns a new kong struct, which has the methods Run(context.Context, *app) error
	// and Help() string; the help ends with an example.
	flags func() any
}

var commands []command

func register(c command) { commands = append(commands, c) }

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
		return cmp.Or(slices.Index(groups, p.group)-slices.Index(groups, q.group), cmp.Compare(p.name, q.name))
	})
	for _, c := range sorted {
		options = append(options, kong.DynamicCommand(c.name, c.summary, c.group, c.flags()))
	}
	return kong.Must(a, options...)
}

func commandPrefix(name string) string {
	if slices.ContainsFunc(commands, func(c command) bool { return c.name == name }) {
		return name + " "
	}
	return ""
}
