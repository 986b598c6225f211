// Package deploy holds the files that put looplog on a plant PC, and adapts the systemd unit among them.
package deploy

import (
	_ "embed"
	"slices"
	"strings"
)

//go:embed looplog.service
var packagedUnit string

// Unit returns the packaged systemd unit, changed to run the given program on the given configuration
// and to let it write to the given folders. All paths are absolute.
func Unit(program, configPath string, writable []string) string {
	var folders []string
	for _, dir := range writable {
		folders = append(folders, quoteForSystemd("-"+dir)) // the dash lets it start while a network drive is away
	}
	replacements := []string{
		"/usr/bin/looplog", quoteForSystemd(program),
		"/etc/looplog/looplog.toml", quoteForSystemd(strings.ReplaceAll(configPath, "$", "$$")),
		"ReadWritePaths=/var/lib/looplog", "ReadWritePaths=" + strings.Join(folders, " "),
	}
	paths := append([]string{program, configPath}, writable...)
	if anyUnder(paths, "/home/", "/root/", "/run/user/") {
		replacements = append(replacements, "ProtectHome=yes", "ProtectHome=read-only")
	}
	if anyUnder(paths, "/tmp/", "/var/tmp/") {
		replacements = append(replacements, "PrivateTmp=yes", "PrivateTmp=no")
	}
	return strings.NewReplacer(replacements...).Replace(packagedUnit)
}

func quoteForSystemd(path string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "%", "%%").Replace(path) + `"`
}

func anyUnder(paths []string, prefixes ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
	})
}
