// This file parses dates, times of day and UTC offsets in the spellings that loggers use.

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

// The date orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

var dateOrders = [...]DateOrder{DayFirst, MonthFirst, YearFirst}

// timestamp is a date, a time of day or both, as a file spells them.
type timestamp struct {
	date      date
	timeOfDay int64 // milliseconds since midnight
	offset    int   // seconds east of UTC

	hasDate, hasTimeOfDay, hasOffset bool
}

// date is three numbers in the order written.
type date struct {
	parts    [3]int
	order    DateOrder // if the spelling shows it
	longYear bool      // the last part has four digits
}

// midnight returns the date's start in Unix milliseconds, taking it as UTC, and whether it is valid in that order.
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
		year += 1900 + 100*boolToInt(year < 70)
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.UnixMilli(), year >= 1970 && year < 2200 && int(t.Month()) == month && t.Day() == day
}

func dateOf(t time.Time) date {
	year, month, day := t.UTC().Date()
	return date{parts: [3]int{year, int(month), day}, order: YearFirst}
}

// token is a run of digits, a run of letters, or one other character. A Chinese or Japanese AM or PM is one token.
type token struct {
	text     []byte
	number   int // of at most nine digits, or else -1
	isDigits bool
}

func (t token) is(words ...string) bool {
	for _, word := range words {
		if len(word) == len(t.text) && strings.EqualFold(word, string(t.text)) {
			return true
		}
	}
	return false
}

// timeParser reads the usual spellings of a time. It reuses its tokens' memory from one call to the next.
type timeParser struct {
	tokens []token
	pos    int
}

func (p *timeParser) tokenize(text []byte) {
	p.tokens = p.tokens[:0]
	p.pos = 0
	for len(text) > 0 {
		t := token{number: -1}
		n := 0
		for n < len(text) && text[n]-'0' < 10 {
			n++
		}
		t.isDigits = n > 0
		if t.isDigits && n < 10 {
			t.number = digitsValue(text[:n])
		}
		for !t.isDigits && n < len(text) && text[n]|0x20-'a' < 26 {
			n++
		}
		if n == 0 {
			var r rune
			r, n = utf8.DecodeRune(text)
			if unicode.IsSpace(r) {
				text = text[n:]
				continue
			}
			if r == '上' || r == '下' || r == '午' {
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

func (p *timeParser) peek(ahead int) token {
	if p.pos+ahead < len(p.tokens) {
		return p.tokens[p.pos+ahead]
	}
	return token{number: -1}
}

// skip consumes the next token if it is one of the words.
func (p *timeParser) skip(words ...string) bool {
	ok := p.peek(0).is(words...)
	p.pos += boolToInt(ok)
	return ok
}

// readShortNumber consumes a number of one or two digits.
func (p *timeParser) readShortNumber() (n int, ok bool) {
	t := p.peek(0)
	ok = t.isDigits && len(t.text) <= 2
	p.pos += boolToInt(ok)
	return t.number, ok
}

// parse reads a date, a time of day, or both in either order. With numeric it takes a plain number too.
func (p *timeParser) parse(text []byte, numeric bool) (ts timestamp, ok bool) {
	const maxBytes = 64
	if len(text) == 0 || len(text) > maxBytes {
		return ts, false
	}
	if slices.Max(text) >= utf8.RuneSelf {
		text = norm.NFKC.Bytes(text) // full-width digits and signs
	}
	if text[0] == '\'' || text[0] == '=' { // a prefix that keeps Excel from reformatting the cell
		text = bytes.Trim(text, `'="`)
	}
	p.tokenize(text)
	if n := len(p.tokens); p.peek(0).isDigits && (n == 1 || n == 3 && p.tokens[1].is(".", ",") && p.tokens[2].isDigits) {
		if !numeric {
			return ts, false
		}
		if ts, ok := parseNumericTime(p.tokens[0].text, p.peek(2).text); ok {
			return ts, true
		}
	}
	for p.pos < len(p.tokens) {
		switch start := p.pos; {
		case !ts.hasDate && p.readDate(&ts):
		case p.rewind(start) && !ts.hasTimeOfDay && p.readTimeOfDay(&ts):
		case p.rewind(start) && ts.hasTimeOfDay && !ts.hasOffset && p.readOffset(&ts):
		case p.rewind(start) && (p.skip("T", ",", "_", "-", "at") || p.skipWeekday()):
		default:
			return ts, false
		}
	}
	return ts, ts.hasDate || ts.hasTimeOfDay
}

// rewind goes back to a token. It returns true so that it can begin a condition.
func (p *timeParser) rewind(to int) bool {
	p.pos = to
	return true
}

// parseNumericTime reads a spreadsheet's days since 1899 or fraction of a day, or a Unix time in seconds,
// milliseconds, microseconds or nanoseconds.
func parseNumericTime(whole, fraction []byte) (ts timestamp, ok bool) {
	number, _ := strconv.ParseFloat(string(whole)+"."+string(fraction), 64) // both are only digits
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
			return timestamp{timeOfDay: ms, hasTimeOfDay: true}, true
		}
		ms -= csvcell.SerialOf1970 * csvcell.DayMilliseconds
	case n == 10 && whole[0] == '1', n == 13, n == 16, n == 19: // ten digits that begin with 2 may be a date and an hour
		digits := string(whole) + string(fraction) + "000"
		ms, _ = strconv.ParseInt(digits[:13], 10, 64) // only digits
		ts.hasOffset = true
	default:
		return ts, false
	}
	ts.date = dateOf(time.UnixMilli(ms))
	ts.timeOfDay = ms % csvcell.DayMilliseconds
	ts.hasDate = true
	ts.hasTimeOfDay = true
	return ts, true
}

func (p *timeParser) readDate(ts *timestamp) bool {
	if first := p.peek(0); first.isDigits && len(first.text) > 4 {
		return p.readCompactDate(ts)
	}
	var d date
	var lengths [3]int
	monthNameAt := -1
	hasDots := false
	hasYearMark := false
	for i := range d.parts {
		t := p.peek(0)
		d.parts[i], lengths[i] = t.number, len(t.text)
		if !t.isDigits {
			d.parts[i], lengths[i] = monthNumber(t.text), 1
			if monthNameAt >= 0 || i == 2 {
				return false
			}
			monthNameAt = i
		}
		p.pos++
		if d.parts[i] < 0 || lengths[i] == 3 || lengths[i] > 4 || p.peek(0).is(":") {
			return false
		}
		switch {
		case p.skip([]string{"年", "月", "日"}[i], []string{"년", "월", "일"}[i]):
			hasYearMark = hasYearMark || i == 0
		case i == 2:
		case p.skip("-", "/"):
		case p.skip("."):
			hasDots = true
		case p.skip(","), p.skip("st", "nd", "rd", "th"):
		case monthNameAt < 0 && monthNumber(p.peek(0).text) < 0:
			return false
		}
	}
	d.longYear = lengths[2] == 4
	switch {
	case lengths[1] == 4 || lengths[0] == 4 && (d.longYear || d.parts[0] < 100):
		return false
	case lengths[0] == 4 || hasYearMark:
		d.order = YearFirst
	case monthNameAt == 0:
		d.order = MonthFirst
	case monthNameAt == 1 || hasDots && d.longYear:
		d.order = DayFirst
	}
	ts.date, ts.hasDate = d, true
	return true
}

// readCompactDate reads 20260301, alone or with the time of day joined to it.
func (p *timeParser) readCompactDate(ts *timestamp) bool {
	text := p.peek(0).text
	if n := len(text); n != 8 && n != 12 && n != 14 && n != 17 || text[0] != '1' && text[0] != '2' {
		return false
	}
	ts.date = date{parts: [3]int{digitsValue(text[:4]), digitsValue(text[4:6]), digitsValue(text[6:8])}, order: YearFirst}
	ts.hasDate = true
	if len(text) == 8 {
		p.pos++
	} else {
		p.tokens[p.pos].text = text[8:]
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

func (p *timeParser) skipWeekday() bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(p.peek(0).text, day.String()) {
			p.pos++
			return true
		}
	}
	length := 0
	switch {
	case p.peek(0).is("周"):
		length = 2
	case p.peek(0).is("星"), p.peek(0).is("(") && !p.peek(1).isDigits && p.peek(2).is(")"):
		length = 3
	}
	p.pos += length
	return length > 0
}

// readAMPM returns 0 or 12 for a word that names a half of the day, and -1 if there is none.
func (p *timeParser) readAMPM() int {
	switch {
	case p.skip("am", "上午", "午前"):
		return 0
	case p.skip("pm", "下午", "午後"):
		return 12
	case p.peek(0).is("a", "p") && p.peek(1).is(".") && p.peek(2).is("m") && p.peek(3).is("."):
		p.pos += 4
		return 12 * boolToInt(p.peek(-4).is("p"))
	}
	return -1
}

func (p *timeParser) readTimeOfDay(ts *timestamp) bool {
	halfDay := p.readAMPM()
	var hour, minute, second, milli int
	var ok, hasSeconds bool
	if text := p.peek(0).text; ts.hasDate && p.peek(0).isDigits && (len(text) == 4 || len(text) == 6 || len(text) == 9) {
		hour, minute = digitsValue(text[:2]), digitsValue(text[2:4])
		p.pos++
		if len(text) > 4 {
			second = digitsValue(text[4:6])
			milli = digitsValue(text[6:])
			hasSeconds = len(text) == 6
		}
	} else {
		if hour, ok = p.readShortNumber(); !ok {
			return false
		}
		separators := []string{":", "时", "時", "点", "分"}
		if ts.hasDate && p.peek(0).is(".", "-") && p.peek(2).is(string(p.peek(0).text)) {
			separators = []string{".", "-"}
		}
		if !p.skip(separators...) {
			return false
		}
		if minute, ok = p.readShortNumber(); !ok {
			return false
		}
		if p.skip(separators...) {
			second, hasSeconds = p.readShortNumber()
			second = max(second, 0) * boolToInt(hasSeconds)
		}
	}
	if next := p.peek(1); hasSeconds && next.isDigits && (p.peek(0).is(".", ",") || p.peek(0).is(":") && len(next.text) == 3) {
		digits := next.text[:min(len(next.text), 3)]
		milli = digitsValue(digits) * int(math.Pow10(3-len(digits)))
		p.pos += 2
	}
	p.skip("秒")
	if halfDay < 0 {
		halfDay = p.readAMPM()
	}
	if halfDay >= 0 && hour <= 12 {
		hour = hour%12 + halfDay
	} else if halfDay == 0 {
		return false
	}
	clock := int64(((hour*60+minute)*60+second)*1000 + milli)
	if minute > 59 || second > 59 || clock > csvcell.DayMilliseconds { // 24:00 is the day's end
		return false
	}
	ts.timeOfDay, ts.hasTimeOfDay = clock, true
	return true
}

// readOffset reads Z, UTC, +08:00, +0800, +8 and UTC+8.
func (p *timeParser) readOffset(ts *timestamp) bool {
	hasUTCName := p.skip("Z", "UTC", "GMT")
	west := p.peek(0).is("-")
	if !p.skip("+", "-") {
		ts.hasOffset = hasUTCName
		return hasUTCName
	}
	hours, ok := p.readShortNumber()
	minutes := 0
	if t := p.peek(0); !ok && t.isDigits && len(t.text) == 4 {
		hours, minutes = t.number/100, t.number%100
		ok = true
		p.pos++
	} else if ok && p.skip(":") {
		minutes, ok = p.readShortNumber()
	}
	if !ok || hours > 14 || minutes > 59 {
		return false
	}
	ts.offset, ts.hasOffset = (hours*3600+minutes*60)*(1-2*boolToInt(west)), true
	return true
}

// parseOffset reads an offset from UTC that stands alone.
func (p *timeParser) parseOffset(text []byte, ts *timestamp) bool {
	p.tokenize(text)
	return p.readOffset(ts) && p.pos == len(p.tokens)
}

// ParseZone reads a zone's name, such as "Asia/Shanghai", or a fixed offset, such as "+08:00".
func ParseZone(text string) (*time.Location, error) {
	var ts timestamp
	if new(timeParser).parseOffset([]byte(text), &ts) {
		return time.FixedZone(text, ts.offset), nil
	}
	return time.LoadLocation(text)
}
