// This file reads a generated configuration file and builds its text. It has two parts: the user's comes first and is
// kept; the generated one follows a line that holds its digest, so an edit to it is never overwritten.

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

const simulateHeader = "# Simulated instruments, which answer while `looplog simulate` runs. This part is yours to edit.\n\n" +
	"site = \"simulated-plant\"\ndata_dir = \"simulated-data\"\n"

// divider returns the line between the two parts, up to the digest. The command writes the second part again at each
// start.
func divider(command string) string {
	return "\n# Do not edit below this line: `looplog " + command + "` writes it again at each start. "
}

func digest(text string) string { return fmt.Sprintf("[%.4x]", sha256.Sum256([]byte(text))) }

func joinParts(command, userPart, generatedPart string) string {
	return userPart + divider(command) + digest(generatedPart) + "\n" + generatedPart
}

// readUserPart returns the user's part of the file at path, or fresh if the file is missing or empty. It fails if the
// command did not write the file, or if the generated part has been edited.
func readUserPart(command, path, fresh string) (string, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return fresh, nil
	}
	if err != nil {
		return "", err
	}
	userPart, rest, found := strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), divider(command))
	if !found {
		return "", fmt.Errorf("%s was not written by `looplog %s` and is left as it is; move it away", path, command)
	}
	if sum, generatedPart, _ := strings.Cut(rest, "\n"); sum != digest(generatedPart) {
		return "", fmt.Errorf("%s has been edited below its line \"Do not edit\" and is left as it is; "+
			"move the edit above that line", path)
	}
	return userPart, nil
}

// ConfigText returns a whole configuration for a rig that is being served. path is the file that it is meant to
// replace, if any; one that holds anything of the user's that would be lost is refused.
func (r *Rig) ConfigText(path string) (string, error) {
	userPart := simulateHeader
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if userPart, err = readUserPart("simulate", path, simulateHeader); err != nil {
			return "", fmt.Errorf("%w, or give -o another name", err)
		}
	}
	return joinParts("simulate", userPart, r.busTables()), nil
}

func quoteTOML(text string) string {
	quoted, _ := toml.Marshal(text) // encoding a string cannot fail
	return string(quoted)
}
