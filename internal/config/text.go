package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	utf16 "golang.org/x/text/encoding/unicode"
)

const (
	maxFileBytes = 8 << 20

	// unreadable stands for each byte of a file that is in some local code page. Which one cannot be told, and a
	// name read in the wrong one would stay in the record, so such bytes are tolerated in comments only.
	unreadable = "\uFFFD"
	saveAsUTF8 = `the file is not saved as UTF-8 (it may be GBK, which Notepad calls "ANSI"); ` +
		`in Notepad choose File > Save As, and set Encoding to "UTF-8"`
)

// readText returns a file's text as UTF-8 with plain line ends, whichever way an editor saved it.
func readText(path string) (string, error) {
	data, err := readLimited(path)
	if err != nil {
		return "", err
	}
	if order, ok := utf16Order(data); ok {
		if data, err = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", errors.New(saveAsUTF8)
		}
		data = append([]byte("\uFEFF"), data...)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("this is not a plain text file; save it from Notepad as UTF-8")
	}
	text := string(bytes.TrimLeft(data, "\uFEFF"))
	if marked := len(text) < len(data); !utf8.ValidString(text) || !marked && gbkInDisguise(text) {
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

// utf16Order recognises UTF-16 by its mark, or by the zero byte of a first character that is ASCII.
func utf16Order(data []byte) (utf16.Endianness, bool) {
	switch {
	case len(data) < 2:
		return utf16.LittleEndian, false
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return utf16.BigEndian, true
	default:
		return utf16.LittleEndian, data[0] == 0xFF && data[1] == 0xFE || data[0] != 0 && data[1] == 0
	}
}

// gbkInDisguise reports whether text that is valid UTF-8 is more likely GBK, as 炉 is when it reads as "¯":
// every character outside ASCII has the bytes of a common Chinese one, and one of them makes no sense as it stands.
func gbkInDisguise(text string) bool {
	odd, before := false, ' '
	for i, r := range text {
		if r >= utf8.RuneSelf {
			if utf8.RuneLen(r) != 2 || text[i+1] < 0xA1 {
				return false
			}
			after, _ := utf8.DecodeRuneInString(text[i+2:])
			inWord := unicode.IsLetter(before) || unicode.IsLetter(after)
			everyday := r >= 'À' && r <= 'ž' || r >= 'Α' && r <= 'я' || r >= 'ء' && r <= 'ي'
			odd = odd || !strings.ContainsRune("°º±µμ²³·×÷¼½¾§©®«»ΩΔàé", r) && (!inWord || !everyday)
		}
		before = r
	}
	return odd
}
