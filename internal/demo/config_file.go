package demo

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/BurntSushi/toml"
)

const simulateHead = "# Simulated instruments, which answer while `looplog simulate` runs. This part is yours to edit.\n\n" +
	"site = \"simulated-plant\"\ndata_dir = \"simulated-data\"\n"

// A file that a command writes again at each start has two parts. The user's comes first and is kept. The command's
// follows a line that holds its digest, so that an edit to it is noticed and never overwritten.
func divider(command string) string {
	return "\n# Do not edit below this line: `looplog " + command + "` writes it again at each start. "
}

func digest(text string) string { return fmt.Sprintf("[%.4x]", sha256.Sum256([]byte(text))) }

func join(command, usersPart, ownPart string) string {
	return usersPart + divider(command) + digest(ownPart) + "\n" + ownPart
}

// usersPart returns the first part of the file at path, or fresh if there is no file.
func usersPart(command, path, fresh string) (string, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return fresh, nil
	}
	if err != nil {
		return "", err
	}
	kept, rest, found := strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), divider(command))
	if !found {
		return "", fmt.Errorf("%s was not written by `looplog %s` and is left as it is; move it away", path, command)
	}
	if sum, ownPart, _ := strings.Cut(rest, "\n"); sum != digest(ownPart) {
		return "", fmt.Errorf("%s has been edited below its line \"Do not edit\" and is left as it is; move the edit above that line", path)
	}
	return kept, nil
}

// Standalone returns a whole configuration for a rig that is being served. Path is the file that it is meant to
// replace, if any; one that holds anything of the user's that would be lost is refused.
func (r *Rig) Standalone(path string) (string, error) {
	kept := simulateHead
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if kept, err = usersPart("simulate", path, simulateHead); err != nil {
			return "", fmt.Errorf("%w, or give -o another name", err)
		}
	}
	return join("simulate", kept, r.config()), nil
}

func quote(text string) string {
	quoted, _ := toml.Marshal(text) // a string always has a form
	return string(quoted)
}
