// This file looks encodings up by name, and decodes them.

// Package charset tells which encoding a text file is in, and says so when that cannot be told.
package charset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Charset is an encoding and the name that Find knows it by.
type Charset struct {
	Name     string
	encoding encoding.Encoding
}

var (
	utf8Charset = Charset{"utf-8", encoding.Nop}
	gbk         = Charset{"gbk", simplifiedchinese.GB18030}
	shiftJIS    = Charset{"shift-jis", japanese.ShiftJIS}
	western     = Charset{"windows-1252", charmap.Windows1252}
	utf16       = map[utf.Endianness]Charset{
		utf.LittleEndian: {"utf-16le", utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)},
		utf.BigEndian:    {"utf-16be", utf.UTF16(utf.BigEndian, utf.IgnoreBOM)},
	}
)

var utf8BOM = []byte("\uFEFF")

// Find returns the encoding of a name such as "gbk", "Shift_JIS" or "big5".
func Find(name string) (Charset, error) {
	switch normalized := strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name)); normalized {
	case "utf8", "utf8sig", "utf8bom":
		return utf8Charset, nil
	case "utf16", "utf16le", "unicode":
		return utf16[utf.LittleEndian], nil
	case "utf16be":
		return utf16[utf.BigEndian], nil
	case "gbk", "gb2312", "gb18030", "cp936":
		return gbk, nil
	case "shiftjis", "sjis", "cp932":
		return shiftJIS, nil
	}
	e, err := htmlindex.Get(name)
	if err != nil {
		return Charset{}, fmt.Errorf("%q is not an encoding; write utf-8, utf-16, gbk, shift-jis, big5 or windows-1252", name)
	}
	return Charset{name, e}, nil
}

// Decode returns r's text as UTF-8. A byte-order mark is dropped, and overrules c.
// Invalid bytes become U+FFFD, except in UTF-8, where they are passed through.
func (c Charset) Decode(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, 32<<10)
	start, _ := buffered.Peek(len(utf8BOM)) // an error comes again with the next read
	if bytes.Equal(start, utf8BOM) {
		_, _ = buffered.Discard(len(utf8BOM))
		return buffered
	}
	if c == utf8Charset && ASCII(start) {
		return buffered
	}
	return transform.NewReader(buffered, utf.BOMOverride(c.encoding.NewDecoder()))
}
