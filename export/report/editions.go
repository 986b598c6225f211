// This file writes a file as a numbered edition, so that no existing file is replaced.

package report

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"looplog/export/atomicfile"
)

// writeEdition writes a file under the first free name from the given edition on ("a.pdf", then "a.rev2.pdf"), and
// returns that name. An edition that already holds the same bytes counts as written: the process may have stopped
// between writing it and recording that.
func writeEdition(path string, edition int, write func(io.Writer) error) (string, error) {
	var newHash []byte
	for ; ; edition++ {
		name := editionName(path, edition)
		existingHash, err := hashFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			return name, atomicfile.Write(name, write)
		}
		if err == nil && newHash == nil {
			newHash, err = hashOutput(write)
		}
		if err != nil || bytes.Equal(existingHash, newHash) {
			return name, err
		}
	}
}

func editionName(path string, edition int) string {
	if edition <= 1 {
		return path
	}
	extension := filepath.Ext(path)
	return fmt.Sprintf("%s.rev%d%s", strings.TrimSuffix(path, extension), edition, extension)
}

func hashFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return hashOutput(func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
}

func hashOutput(write func(io.Writer) error) ([]byte, error) {
	h := sha256.New()
	err := write(h)
	return h.Sum(nil), err
}
