// This file finds the system's font files, and builds the error for when none will do.

package typeface

import (
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Sources says where to look for characters that the built-in font lacks.
type Sources struct {
	File    string   // if set, the only font that is tried
	Folders []string // searched recursively for the known fonts
}

// knownFonts lists font files, in lower case and best first. Those at the end have no Chinese, but other scripts.
var knownFonts = []string{
	"msyh.ttc", "msyh.ttf", "notosanscjk-regular.ttc", "notosanscjksc-regular.otf", "notosanssc-regular.otf",
	"notosanssc-regular.ttf", "sourcehansanssc-regular.otf", "sourcehansanscn-regular.otf", "sourcehansans-regular.ttc",
	"wqy-microhei.ttc", "wqy-zenhei.ttc", "deng.ttf", "simhei.ttf", "simsun.ttc", "notoserifcjk-regular.ttc",
	"droidsansfallbackfull.ttf", "droidsansfallback.ttf", "uming.ttc", "msjh.ttc", "hiragino sans gb.ttc", "simsunb.ttf",
	"malgun.ttf", "dejavusans.ttf", "arial.ttf", "tahoma.ttf", "seguisym.ttf",
}

// SystemFolders returns the folders in which this machine keeps fonts.
func SystemFolders() []string {
	if runtime.GOOS == "windows" {
		return []string{
			filepath.Join(os.Getenv("SystemRoot"), "Fonts"),
			filepath.Join(os.Getenv("LOCALAPPDATA"), "Microsoft", "Windows", "Fonts"),
		}
	}
	folders := []string{"/usr/share/fonts", "/usr/local/share/fonts", "/System/Library/Fonts"}
	if home, err := os.UserHomeDir(); err == nil {
		folders = append(folders, filepath.Join(home, ".local", "share", "fonts"), filepath.Join(home, ".fonts"))
	}
	return folders
}

func (s Sources) files() iter.Seq[string] {
	if s.File != "" {
		return slices.Values([]string{s.File})
	}
	ranked := make([][]string, len(knownFonts))
	for _, folder := range s.Folders {
		// The separator makes the walk enter a folder that is a link. One that cannot be read holds no font for us.
		_ = filepath.WalkDir(folder+string(filepath.Separator), func(path string, _ fs.DirEntry, _ error) error {
			if rank := slices.Index(knownFonts, strings.ToLower(filepath.Base(path))); rank >= 0 {
				ranked[rank] = append(ranked[rank], path)
			}
			return nil
		})
	}
	return slices.Values(slices.Concat(ranked...))
}

// missingFontError returns the error for letters that no font has. It says what to install.
func (s Sources) missingFontError(letters []rune) error {
	const maxShown = 8
	sample := string(letters[:min(len(letters), maxShown)])
	install := "install a Chinese font " +
		"(Debian and Ubuntu: apt install fonts-wqy-microhei; Fedora and RHEL: dnf install wqy-microhei-fonts)"
	if runtime.GOOS == "windows" {
		install = `install "Chinese (Simplified) Supplemental Fonts" under Settings, Optional features`
	}
	if s.File != "" {
		return fmt.Errorf("%w: %s lacks characters of the report, such as %q; "+
			"set font in [report] to a file that has them, or remove the key and %s",
			ErrNoFont, s.File, sample, install)
	}
	return fmt.Errorf("%w: none was found for characters of the report, such as %q; "+
		"%s, or set font in [report] to a .ttf, .ttc or .otf file that has them",
		ErrNoFont, sample, install)
}
