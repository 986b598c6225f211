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

// keep writes a file under the first free edition of its name: "a.pdf", then "a.rev2.pdf". An edition that already
// holds the same bytes, as after a stop between writing and noting it, counts as written. It returns the name.
func keep(path string, edition int, write func(io.Writer) error) (string, error) {
	var wanted []byte
	for ; ; edition++ {
		name := editionName(path, edition)
		there, err := hashFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			return name, atomicfile.Write(name, write)
		}
		if err == nil && wanted == nil {
			wanted, err = hash(write)
		}
		if err != nil || bytes.Equal(there, wanted) {
			return name, err
		}
	}
}

func editionName(path string, edition int) string {
	if edition <= 1 {
		return path
	}
	ending := filepath.Ext(path)
	return fmt.Sprintf("%s.rev%d%s", strings.TrimSuffix(path, ending), edition, ending)
}

func hashFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return hash(func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
}

func hash(write func(io.Writer) error) ([]byte, error) {
	h := sha256.New()
	err := write(h)
	return h.Sum(nil), err
}
