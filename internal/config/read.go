// This file reads a configuration file as text, in any of the encodings that Notepad saves.

package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	utf16 "golang.org/x/text/encoding/unicode"

	"looplog/export/charset"
)

const (
	maxFileBytes = 8 << 20

	// replacementChar replaces the non-ASCII text of a file that is in a local code page. Which page cannot be told,
	// and a name read in the wrong one would stay in the record, so such text is tolerated in comments only.
	replacementChar  = "\uFFFD"
	saveAsUTF8Advice = `the file is not saved as UTF-8 (it may be GBK, which Notepad calls "ANSI"); ` +
		`in Notepad choose File > Save As, and set Encoding to "UTF-8"`
)

// readText returns a file's text as UTF-8 with plain line ends, whichever way an editor saved it.
func readText(path string) (string, error) {
	data, err := readLimited(path)
	if err != nil {
		return "", err
	}
	if order, ok := charset.UTF16Order(data); ok {
		if data, err = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", errors.New(saveAsUTF8Advice)
		}
		data = append([]byte("\uFEFF"), data...)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("this is not a plain text file; save it from Notepad as UTF-8")
	}
	text := string(bytes.TrimLeft(data, "\uFEFF"))
	if hasBOM := len(text) < len(data); !utf8.ValidString(text) || !hasBOM && charset.GBKInDisguise(text) {
		text = strings.Map(func(r rune) rune {
			if r >= utf8.RuneSelf {
				return utf8.RuneError
			}
			return r
		}, text)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimSuffix(text, "\x1a")), nil
}

func readLimited(path string) ([]byte, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(path + ".txt"); err == nil {
			return nil, fmt.Errorf("there is no such file, but there is %s.txt; remove the .txt that Notepad added", path)
		}
		return nil, errors.New("there is no such file; name yours with -c FILE, start from config.example.toml, " +
			"or let `looplog discover` write one")
	}
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB; is it the right file? "+
			"Points that many devices share can go in one profile", maxFileBytes>>20)
	}
	return data, err
}
