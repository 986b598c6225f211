package csvimport

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"looplog/export/internal/csvcell"
)

// DateOrder is the order in which a file writes the parts of a date that does not show it.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

var dateOrders = [...]DateOrder{DayFirst, MonthFirst, YearFirst}

// stamp is a date, a time of day or both, as a file spells them.
type stamp struct {
	date   date
	clock  int64 // milliseconds since midnight
	offset int   // seconds east of UTC

	hasDate, hasClock, hasOffset bool
}

// date is three numbers in the order written.
type date struct {
	parts    [3]int
	order    DateOrder // if the spelling shows it
	longYear bool      // the last part has four digits
}

// midnight returns the date's start as milliseconds on a clock that shows UTC, if it exists in that order.
func (d date) midnight(order DateOrder) (ms int64, ok bool) {
	if d.order != "" {
		order = d.order
	}
	year, month, day := d.parts[0], d.parts[1], d.parts[2]
	switch {
	case order == DayFirst:
		day, year = year, day
	case order == MonthFirst:
		month, day, year = year, month, day
	case d.longYear:
		return 0, false
	}
	if year < 100 && !d.longYear {
		year += 1900 + 100*rank(year < 70)
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.UnixMilli(), year >= 1970 && year < 2200 && int(t.Month()) == month && t.Day() == day
}

func dateOf(t time.Time) date {
	year, month, day := t.UTC().Date()
	return date{parts: [3]int{year, int(month), day}, order: YearFirst}
}

// token is a run of digits, a run of letters, or one sign.
type token struct {
	text   []byte
	number int // of at most nine digits, or else -1
	digits bool
}

func (t token) is(words ...string) bool {
	for _, word := range words {
		if len(word) == len(t.text) && strings.EqualFold(word, string(t.text)) {
			return true
		}
	}
	return false
}

// stampParser reads the usual spellings of a time. It keeps its tokens from one call to the next.
type stampParser struct {
	tokens []token
	at     int
}

func (p *stampParser) tokenize(text []byte) {
	p.tokens, p.at = p.tokens[:0], 0
	for len(text) > 0 {
		t, n := token{number: -1}, 0
		for n < len(text) && text[n]-'0' < 10 {
			n++
		}
		if t.digits = n > 0; t.digits && n < 10 {
			t.number = digitsValue(text[:n])
		}
		for !t.digits && n < len(text) && text[n]|0x20-'a' < 26 {
			n++
		}
		if n == 0 {
			var r rune
			if r, n = utf8.DecodeRune(text); unicode.IsSpace(r) {
				text = text[n:]
				continue
			} else if r == '上' || r == '下' || r == '午' {
				_, second := utf8.DecodeRune(text[n:])
				n += second
			}
		}
		t.text, text = text[:n], text[n:]
		p.tokens = append(p.tokens, t)
	}
}

func digitsValue(digits []byte) (n int) {
	for _, d := range digits {
		n = 10*n + int(d-'0')
	}
	return n
}

func (p *stampParser) peek(ahead int) token {
	if p.at+ahead < len(p.tokens) {
		return p.tokens[p.at+ahead]
	}
	return token{number: -1}
}

// skip passes the next token if it is one of the words.
func (p *stampParser) skip(words ...string) bool {
	ok := p.peek(0).is(words...)
	p.at += rank(ok)
	return ok
}

// short takes a number of one or two digits.
func (p *stampParser) short() (n int, ok bool) {
	t := p.peek(0)
	ok = t.digits && len(t.text) <= 2
	p.at += rank(ok)
	return t.number, ok
}

// parse reads a date, a time of day, or both in either order. With numeric it takes a plain number too.
func (p *stampParser) parse(text []byte, numeric bool) (s stamp, ok bool) {
	const longest = 64
	if len(text) == 0 || len(text) > longest {
		return s, false
	}
	if slices.Max(text) >= utf8.RuneSelf {
		text = norm.NFKC.Bytes(text) // full-width digits and signs
	}
	if text[0] == '\'' || text[0] == '=' { // which keep Excel from reformatting it
		text = bytes.Trim(text, `'="`)
	}
	p.tokenize(text)
	if n := len(p.tokens); p.peek(0).digits && (n == 1 || n == 3 && p.tokens[1].is(".", ",") && p.tokens[2].digits) {
		if !numeric {
			return s, false
		}
		if s, ok := numericStamp(p.tokens[0].text, p.peek(2).text); ok {
			return s, true
		}
	}
	for p.at < len(p.tokens) {
		switch start := p.at; {
		case !s.hasDate && p.date(&s):
		case p.rewind(start) && !s.hasClock && p.clock(&s):
		case p.rewind(start) && s.hasClock && !s.hasOffset && p.offset(&s):
		case p.rewind(start) && (p.skip("T", ",", "_", "-", "at") || p.weekday()):
		default:
			return s, false
		}
	}
	return s, s.hasDate || s.hasClock
}

func (p *stampParser) rewind(to int) bool {
	p.at = to
	return true
}

// numericStamp reads a spreadsheet's days since 1899 or fraction of a day, or a count of seconds or less since 1970.
func numericStamp(whole, fraction []byte) (s stamp, ok bool) {
	number, _ := strconv.ParseFloat(string(whole)+"."+string(fraction), 64) // digits
	var ms int64
	switch n := len(whole); {
	case n == 5 && number > csvcell.SerialOf1970 && number < 80000, number < 1 && n == 1:
		exact := number * csvcell.DayMilliseconds
		// A spreadsheet saves only so many decimals: take the roundest time that they could stand for.
		for _, step := range [...]float64{60000, 1000, 100, 10, 1} {
			ms = int64(math.Round(exact/step) * step)
			if math.Abs(float64(ms)-exact) <= csvcell.DayMilliseconds*math.Pow10(-len(fraction))/2 {
				break
			}
		}
		if n == 1 {
			return stamp{clock: ms, hasClock: true}, true
		}
		ms -= csvcell.SerialOf1970 * csvcell.DayMilliseconds
	case n == 10 && whole[0] == '1', n == 13, n == 16, n == 19: // ten digits that begin with 2 may be a date and an hour
		digits := string(whole) + string(fraction) + "000"
		ms, _ = strconv.ParseInt(digits[:13], 10, 64) // digits
		s.hasOffset = true
	default:
		return s, false
	}
	s.date, s.clock, s.hasDate, s.hasClock = dateOf(time.UnixMilli(ms)), ms%csvcell.DayMilliseconds, true, true
	return s, true
}

func (p *stampParser) date(s *stamp) bool {
	if first := p.peek(0); first.digits && len(first.text) > 4 {
		return p.compactDate(s)
	}
	var d date
	var lengths [3]int
	named, dots, marked := -1, false, false
	for i := range d.parts {
		t := p.peek(0)
		if d.parts[i], lengths[i] = t.number, len(t.text); !t.digits {
			if d.parts[i], lengths[i] = monthNumber(t.text), 1; named >= 0 || i == 2 {
				return false
			}
			named = i
		}
		if p.at++; d.parts[i] < 0 || lengths[i] == 3 || lengths[i] > 4 || p.peek(0).is(":") {
			return false
		}
		switch {
		case p.skip([]string{"年", "月", "日"}[i], []string{"년", "월", "일"}[i]):
			marked = marked || i == 0
		case i == 2:
		case p.skip("-", "/"):
		case p.skip("."):
			dots = true
		case p.skip(","), p.skip("st", "nd", "rd", "th"):
		case named < 0 && monthNumber(p.peek(0).text) < 0:
			return false
		}
	}
	switch d.longYear = lengths[2] == 4; {
	case lengths[1] == 4 || lengths[0] == 4 && (d.longYear || d.parts[0] < 100):
		return false
	case lengths[0] == 4 || marked:
		d.order = YearFirst
	case named == 0:
		d.order = MonthFirst
	case named == 1 || dots && d.longYear:
		d.order = DayFirst
	}
	s.date, s.hasDate = d, true
	return true
}

// compactDate reads 20260301, alone or with the time of day joined to it.
func (p *stampParser) compactDate(s *stamp) bool {
	text := p.peek(0).text
	if n := len(text); n != 8 && n != 12 && n != 14 && n != 17 || text[0] != '1' && text[0] != '2' {
		return false
	}
	s.date = date{parts: [3]int{digitsValue(text[:4]), digitsValue(text[4:6]), digitsValue(text[6:8])}, order: YearFirst}
	if s.hasDate = true; len(text) == 8 {
		p.at++
	} else {
		p.tokens[p.at].text = text[8:]
	}
	return true
}

// monthNumber returns the month that an English name or its start stands for, or -1.
func monthNumber(word []byte) int {
	for month := time.January; len(word) >= 3 && month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return -1
}

func abbreviates(word []byte, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(string(word), name[:len(word)])
}

func (p *stampParser) weekday() bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(p.peek(0).text, day.String()) {
			p.at++
			return true
		}
	}
	length := 0
	switch {
	case p.peek(0).is("周"):
		length = 2
	case p.peek(0).is("星"), p.peek(0).is("(") && !p.peek(1).digits && p.peek(2).is(")"):
		length = 3
	}
	p.at += length
	return length > 0
}

// half returns 0 or 12 for a word that names a half of the day, and -1 if there is none.
func (p *stampParser) half() int {
	switch {
	case p.skip("am", "上午", "午前"):
		return 0
	case p.skip("pm", "下午", "午後"):
		return 12
	case p.peek(0).is("a", "p") && p.peek(1).is(".") && p.peek(2).is("m") && p.peek(3).is("."):
		p.at += 4
		return 12 * rank(p.peek(-4).is("p"))
	}
	return -1
}

func (p *stampParser) clock(s *stamp) bool {
	half := p.half()
	var hour, minute, second, milli int
	var ok, seconds bool
	if text := p.peek(0).text; s.hasDate && p.peek(0).digits && (len(text) == 4 || len(text) == 6 || len(text) == 9) {
		hour, minute = digitsValue(text[:2]), digitsValue(text[2:4])
		if p.at++; len(text) > 4 {
			second, milli, seconds = digitsValue(text[4:6]), digitsValue(text[6:]), len(text) == 6
		}
	} else {
		if hour, ok = p.short(); !ok {
			return false
		}
		separators := []string{":", "时", "時", "点", "分"}
		if s.hasDate && p.peek(0).is(".", "-") && p.peek(2).is(string(p.peek(0).text)) {
			separators = []string{".", "-"}
		}
		if !p.skip(separators...) {
			return false
		}
		if minute, ok = p.short(); !ok {
			return false
		}
		if p.skip(separators...) {
			second, seconds = p.short()
			second = max(second, 0) * rank(seconds)
		}
	}
	if next := p.peek(1); seconds && next.digits && (p.peek(0).is(".", ",") || p.peek(0).is(":") && len(next.text) == 3) {
		digits := next.text[:min(len(next.text), 3)]
		milli, p.at = digitsValue(digits)*int(math.Pow10(3-len(digits))), p.at+2
	}
	if p.skip("秒"); half < 0 {
		half = p.half()
	}
	if half >= 0 && hour <= 12 {
		hour = hour%12 + half
	} else if half == 0 {
		return false
	}
	clock := int64(((hour*60+minute)*60+second)*1000 + milli)
	if minute > 59 || second > 59 || clock > csvcell.DayMilliseconds { // 24:00 is the day's end
		return false
	}
	s.clock, s.hasClock = clock, true
	return true
}

// offset reads Z, UTC, +08:00, +0800, +8 and UTC+8.
func (p *stampParser) offset(s *stamp) bool {
	named := p.skip("Z", "UTC", "GMT")
	west := p.peek(0).is("-")
	if !p.skip("+", "-") {
		s.hasOffset = named
		return named
	}
	hours, ok := p.short()
	minutes := 0
	if t := p.peek(0); !ok && t.digits && len(t.text) == 4 {
		hours, minutes, ok, p.at = t.number/100, t.number%100, true, p.at+1
	} else if ok && p.skip(":") {
		minutes, ok = p.short()
	}
	if !ok || hours > 14 || minutes > 59 {
		return false
	}
	s.offset, s.hasOffset = (hours*3600+minutes*60)*(1-2*rank(west)), true
	return true
}

// parseOffset reads an offset from UTC that stands alone.
func (p *stampParser) parseOffset(text []byte, s *stamp) bool {
	p.tokenize(text)
	return p.offset(s) && p.at == len(p.tokens)
}

// ParseZone reads a zone's name, such as "Asia/Shanghai", or a fixed offset, such as "+08:00".
func ParseZone(text string) (*time.Location, error) {
	var s stamp
	if new(stampParser).parseOffset([]byte(text), &s) {
		return time.FixedZone(text, s.offset), nil
	}
	return time.LoadLocation(text)
}
