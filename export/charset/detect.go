// This file detects a text's encoding.

package charset

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	utf "golang.org/x/text/encoding/unicode"
)

// Ambiguous is the error for a text that is plausible in more than one encoding, or in none.
type Ambiguous struct {
	Readings []string // such as `gbk ("炉温")`
}

func (a *Ambiguous) Error() string {
	if len(a.Readings) == 0 {
		return "the file is not UTF-8, and its encoding cannot be told"
	}
	return "the file's encoding cannot be told: it may be " + strings.Join(a.Readings, " or ")
}

// Detect finds a text's encoding from its byte-order mark or, failing that, from its first characters outside ASCII.
// It chooses a code page only if the text is plausible in no other, or holds common words in no other.
func Detect(r io.Reader) (Charset, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	start, err := buffered.Peek(1 << 10)
	if err != nil && !errors.Is(err, io.EOF) {
		return Charset{}, err
	}
	if bytes.HasPrefix(start, utf8BOM) {
		return utf8Charset, nil
	}
	if order, ok := UTF16Order(start); ok {
		return utf16[order], nil
	}
	sample, err := nonASCIIWords(buffered)
	if err != nil {
		return Charset{}, err
	}
	if utf8.Valid(sample) && !GBKInDisguise(string(sample)) {
		return utf8Charset, nil
	}
	return chooseCodePage(sample)
}

// nonASCIIWords collects, one a line, the first words that are not ASCII. The bytes that end a word here are not
// the second byte of a character in any of the code pages.
func nonASCIIWords(r *bufio.Reader) ([]byte, error) {
	const (
		maxSampleBytes = 16 << 10
		maxLineBytes   = 4 << 20 // no importer accepts such a line, so there is no need to read on
	)
	var sample []byte
	for lineBytes := 0; len(sample) < maxSampleBytes && lineBytes < maxLineBytes; {
		line, err := r.ReadSlice('\n')
		lineBytes += len(line)
		if err == nil || bytes.IndexByte(line, '\r') >= 0 {
			lineBytes = 0
		}
		if errors.Is(err, bufio.ErrBufferFull) { // its last character may be cut short
			line = line[:max(bytes.LastIndexAny(line, ",;\t\r"), 0)]
			if len(line) == 0 {
				break
			}
		} else if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if ASCII(line) {
			line = nil
		}
		start := 0
		nonASCII := false
		for i := 0; i <= len(line); i++ {
			if i < len(line) && line[i] >= '0' && line[i] != ';' {
				nonASCII = nonASCII || line[i] >= utf8.RuneSelf
				continue
			}
			if nonASCII && (len(sample) > 1<<10 || !bytes.Contains(sample, line[start:i])) && !bytes.HasSuffix(sample, line[start:i]) {
				sample = append(append(sample, '\n'), line[start:i]...)
			}
			start = i + 1
			nonASCII = false
		}
		if errors.Is(err, io.EOF) {
			break
		}
	}
	return sample, nil
}

// ASCII reports whether a text reads the same in UTF-8 and in every code page.
func ASCII(text []byte) bool {
	var bits uint64
	for ; len(text) >= 8; text = text[8:] {
		bits |= binary.LittleEndian.Uint64(text)
	}
	for _, b := range text {
		bits |= uint64(b)
	}
	return bits&0x8080808080808080 == 0
}

// commonWords are words that Chinese and Japanese loggers often write, and units of temperature.
var commonWords = []string{
	"℃", "°C", "°F", "时间", "日期", "时刻", "温度", "炉温", "湿度", "压力", "通道", "设定", "记录", "下午", "上午",
	"号炉", "炉膛", "状态", "报警", "输出", "测量", "运行", "功率", "电流", "电压", "流量", "真空", "批次", "单位", "设备", "序号", "升温", "保温", "电偶",
	"時刻", "時間", "日付", "日時", "圧力", "設定", "記録", "チャンネル", "午前", "午後",
}

// chooseCodePage decodes the sample in each candidate encoding, and returns the one that stands out.
func chooseCodePage(sample []byte) (Charset, error) {
	var plausible, withCommonWords []Charset
	var readings []string
	hasKana := false // half-width, which is how most other code pages read in Shift JIS
	for _, c := range []Charset{utf8Charset, gbk, shiftJIS, western} {
		decoded, err := c.encoding.NewDecoder().Bytes(sample)
		text := string(decoded)
		if err != nil || strings.ContainsRune(text, utf8.RuneError) {
			continue
		}
		hasCommonWord := slices.ContainsFunc(commonWords, func(word string) bool { return strings.Contains(text, word) })
		if !c.isPlausible(text) && (!hasCommonWord || c == western) {
			continue
		}
		word, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
		plausible = append(plausible, c)
		readings = append(readings, fmt.Sprintf("%s (%.20q)", c.Name, word))
		hasKana = hasKana || strings.ContainsFunc(text, func(r rune) bool { return r >= '｡' && r <= 'ﾟ' })
		if hasCommonWord {
			withCommonWords = append(withCommonWords, c)
		}
	}
	switch {
	case len(withCommonWords) == 1, len(withCommonWords) > 1 && withCommonWords[0] == utf8Charset: // "Â°C" holds "°C" too
		return withCommonWords[0], nil
	case slices.Contains(plausible, utf8Charset) && !slices.Contains(plausible, gbk): // only GBK could be mistaken for it
		return utf8Charset, nil
	case len(plausible) == 1 && !hasKana:
		return plausible[0], nil
	case len(plausible) == 0 && isUTF8WithStrayBytes(sample): // its reader can then name the line of the stray byte
		return utf8Charset, nil
	default:
		return Charset{}, &Ambiguous{readings}
	}
}

// isUTF8WithStrayBytes reports whether invalid UTF-8 has over three valid non-ASCII characters to each invalid byte.
func isUTF8WithStrayBytes(sample []byte) bool {
	balance := 0
	for _, r := range string(sample) {
		if r == utf8.RuneError {
			balance -= 3
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance > 0 && !utf8.Valid(sample)
}

// isPlausible reports whether a text holds only characters that users of the encoding commonly type.
func (c Charset) isPlausible(text string) bool {
	encoder := c.encoding.NewEncoder()
	nonASCIIRun := 0
	for _, r := range text {
		nonASCIIRun++
		if r < utf8.RuneSelf {
			nonASCIIRun = 0
			continue
		}
		code, err := encoder.String(string(r))
		common := err == nil
		switch {
		case !common:
		case c == gbk: // GB 2312: its signs, and its 3,755 most used characters
			common = len(code) == 2 && code[1] >= 0xA1 && (code[0] >= 0xA1 && code[0] <= 0xA6 || code[0] >= 0xB0 && code[0] <= 0xD7)
		case c == shiftJIS:
			common = len(code) == 1 || code[0] <= 0x98
		case c == western:
			common = nonASCIIRun <= 2 && (unicode.Is(unicode.Latin, r) || strings.ContainsRune("°µ²³±·×–€‰\u00a0", r))
		}
		if !common {
			return false
		}
	}
	return true
}

// UTF16Order recognises UTF-16 from the start of a text: by its byte-order mark, or by the zero bytes of ASCII
// characters.
func UTF16Order(data []byte) (utf.Endianness, bool) {
	switch {
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return utf.BigEndian, true
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return utf.LittleEndian, true
	}
	var zeros [2]int
	data = data[:min(len(data), 1<<10)]
	for i := 0; i+1 < len(data); i += 2 {
		if data[i] == 0 && data[i+1] != 0 {
			zeros[0]++
		} else if data[i] != 0 && data[i+1] == 0 {
			zeros[1]++
		}
	}
	if zeros[0] > zeros[1] {
		return utf.BigEndian, zeros[0] > len(data)/8
	}
	return utf.LittleEndian, zeros[1] > len(data)/8
}

// GBKInDisguise reports whether text that is valid UTF-8 is more likely GBK, as 炉 is when it reads as "¯":
// every character outside ASCII has the bytes of a common Chinese one, and one of them makes no sense as it stands.
func GBKInDisguise(text string) bool {
	implausible := false
	before := ' '
	for i, r := range text {
		if r >= utf8.RuneSelf {
			if utf8.RuneLen(r) != 2 || text[i+1] < 0xA1 {
				return false
			}
			after, _ := utf8.DecodeRuneInString(text[i+2:])
			inWord := unicode.IsLetter(before) || unicode.IsLetter(after)
			commonLetter := r >= 'À' && r <= 'ž' || r >= 'Α' && r <= 'я' || r >= 'ء' && r <= 'ي'
			implausible = implausible || !strings.ContainsRune("°º±µμ²³·×÷¼½¾§©®«»ΩΔàé", r) && (!inWord || !commonLetter)
		}
		before = r
	}
	return implausible
}
