package csvimport

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

// field is the cells of one point in a file: a column of the wide layout, or some rows of the long one.
type field struct {
	column  int
	heading string
	device  string // as the file has it, until the names are settled; then empty if the field is left out
	name    string
	unit    string

	// What the survey found.
	seen         [csvcell.NumKinds]tally
	signs        [2]bool // some number is sure to have a decimal point, a decimal comma
	doubt        tally   // numbers such as 1,234
	doubtSign    byte
	notSwitching bool  // some cell is neither on nor off
	tooLong      int64 // the texts that are numbers but for their many decimals

	// What was settled from that.
	kind        point.Kind
	sign        byte
	model       string
	slow, alarm bool
	lastCell    []byte // a text seldom changes, so its string is kept
	lastText    point.Value
}

// read returns a cell's content, with the row's quality if it has a column for that.
func (s *sheet) read(f *field) (cell, csvcell.Content, error) {
	c := s.cell(f.column)
	if word := s.cell(s.columns[roleQuality]).text(); len(word) > 0 && string(word) != "good" {
		switch q := csvcell.Classify(word); {
		case q.Kind == csvcell.KindQuality || q.Kind == csvcell.KindMarker:
			return c, csvcell.Content{Kind: csvcell.KindQuality, Quality: q.Quality}, nil
		case !bytes.EqualFold(word, []byte("good")) && !bytes.EqualFold(word, []byte("ok")) && string(word) != "正常":
			if s.options.Lenient {
				return c, csvcell.Content{Kind: csvcell.KindMarker, Quality: point.Invalid}, nil
			}
			return c, csvcell.Content{}, fmt.Errorf("%.40q is not a quality; write good, over_range, under_range, burnout, invalid, device_error or no_response, "+
				"or store such rows as invalid with --lenient", word)
		}
	}
	if c.quoted && s.own && (f.unit == "" || csvcell.Classify(c.text()).Kind != csvcell.KindNumber) {
		return c, csvcell.Content{Kind: csvcell.KindLiteral}, nil
	}
	return c, csvcell.Classify(c.text()), nil
}

// survey notes what one cell holds.
func (s *sheet) survey(f *field) error {
	c, content, err := s.read(f)
	if err != nil {
		return err
	}
	switch content.Kind {
	case csvcell.KindNumber:
		if content.Ambiguous {
			f.doubt.add(s.records.line, c.text())
			f.doubtSign = content.Separator
		} else if content.Separator != 0 {
			f.signs[rank(content.Separator == ',')] = true
		}
		f.notSwitching = f.notSwitching || content.Value.Exp() != 0 || uint64(content.Value.Counts()) > 1
		if len(content.Unit) > 0 && f.unit == "" {
			f.unit = string(content.Unit)
		} else if len(content.Unit) > 0 && f.unit != string(content.Unit) {
			return fmt.Errorf("%.40q is not in %s, as the rest of %s is", c.text(), f.unit, f.heading)
		}
	case csvcell.KindText, csvcell.KindLiteral:
		if len(c.raw) > maxTextBytes {
			return fmt.Errorf("the text of %s is longer than the limit of %d bytes; a quote may be missing", f.heading, maxTextBytes)
		}
		if !s.own && undecoded(c.raw) {
			return fmt.Errorf("%.40q %w", c.raw, errUndecoded)
		}
		if content.Kind == csvcell.KindText && csvcell.IsFraction(c.text()) {
			f.tooLong++
		}
		if !f.notSwitching {
			_, ok := csvcell.ParseOnOff(c.text())
			f.notSwitching = !ok
		}
	}
	f.seen[content.Kind].add(s.records.line, c.raw)
	return nil
}

func (f *field) samples() (n int64) {
	for _, t := range f.seen[csvcell.KindNumber:] {
		n += t.count
	}
	return n
}

// settleKind decides what a field holds, given what the store has under its name. A stray word among numbers
// is a fault of the file, and is not let turn the readings into texts.
func (s *sheet) settleKind(f *field, known point.Kind) error {
	numbers, bools, texts := f.seen[csvcell.KindNumber].count, f.seen[csvcell.KindBool].count, f.seen[csvcell.KindText].count
	if !s.own {
		numbers, texts = numbers+f.tooLong, texts-f.tooLong
	}
	odd := f.seen[csvcell.KindText]
	switch {
	case known == point.KindBool && !f.notSwitching:
		f.kind = point.KindBool
		return nil
	case known == point.KindText && f.unit == "", known != point.KindNumber && f.unit == "" && texts+f.seen[csvcell.KindLiteral].count > numbers+bools:
		f.kind = point.KindText
		return nil
	case bools > numbers:
		if f.kind = point.KindBool; !f.notSwitching {
			return nil
		} else if odd.count == 0 {
			odd = f.seen[csvcell.KindNumber]
		}
	case numbers == 0 && texts > 0 && known != point.KindNumber && !csvcell.IsUnit(f.unit):
		f.kind = point.KindText // what the heading has in brackets is no unit
		return nil
	default:
		if f.kind = point.KindNumber; odd.count == 0 {
			odd = f.seen[csvcell.KindBool]
		}
	}
	if odd.count == 0 || s.options.Lenient || s.own && texts == 0 {
		return nil
	}
	what := map[point.Kind]string{point.KindNumber: "a number of at most 18 digits", point.KindBool: "true or false"}[f.kind]
	return fmt.Errorf("line %d: %q in the column %s is not %s (cells like it: %d); mend it, or store such cells as invalid with --lenient",
		odd.line, odd.text, f.heading, what, odd.count)
}

// settleSigns decides for each field whether 1,234 and 1.234 are thousands: by its other numbers,
// else by the file's, else by what the separator implies.
func (s *sheet) settleSigns() error {
	var file [2]bool
	for _, f := range s.fields {
		if f.kind == point.KindNumber {
			file = [2]bool{file[0] || f.signs[0], file[1] || f.signs[1]}
		}
	}
	shown := map[[2]bool]byte{{true, false}: '.', {false, true}: ','}
	given := map[Decimal]byte{DecimalPoint: '.', DecimalComma: ','}[s.options.Decimal]
	for _, f := range s.fields {
		f.sign = cmp.Or(given, shown[f.signs], shown[file])
		if s.separator == ',' && f.doubtSign == '.' && f.sign == 0 || f.sign == 0 && !file[0] && (f.doubtSign == ',') == (s.separator == ';') {
			f.sign = f.doubtSign
		}
		if f.sign == 0 && f.doubt.count > 0 && f.kind == point.KindNumber && f.device != "" {
			return fmt.Errorf("line %d: %q in the column %s is ambiguous, as the sign may stand before decimals or between thousands; "+
				"give the decimal sign with --decimal point or --decimal comma", f.doubt.line, f.doubt.text, f.heading)
		}
	}
	return nil
}

// sample fills in the current row's sample of a field, and reports whether there is one.
func (s *sheet) sample(f *field, into *point.Sample) (bool, error) {
	c, content, err := s.read(f)
	if err != nil || content.Kind == csvcell.KindEmpty {
		return false, err
	}
	*into = point.Sample{Point: f.name, Unit: f.unit, Slow: f.slow, Alarm: f.alarm}
	switch {
	case content.Kind == csvcell.KindNumber && (f.kind == point.KindNumber || s.own && f.kind == point.KindBool):
		into.Value = content.ValueWith(f.sign)
	case content.Kind == csvcell.KindQuality, content.Kind == csvcell.KindMarker && f.kind != point.KindText:
		into.Quality = content.Quality
	case content.Kind == csvcell.KindLiteral, f.kind == point.KindText:
		into.Value = f.text(c, s.own)
	case content.Kind == csvcell.KindBool && (f.kind == point.KindBool || s.own):
		into.Value = content.Value
	default:
		if on, ok := csvcell.ParseOnOff(c.text()); ok && f.kind == point.KindBool {
			into.Value = point.Bool(on)
		} else {
			into.Quality = point.Invalid
		}
	}
	return true, nil
}

func (f *field) text(c cell, verbatim bool) point.Value {
	if f.lastText.Kind() == point.KindText && bytes.Equal(c.raw, f.lastCell) {
		return f.lastText
	}
	text := string(c.raw)
	if !verbatim {
		text = strings.ReplaceAll(csvcell.Normalize(string(c.text())), "\r\n", "\n")
	}
	text, _ = csvcell.PlainText(text)
	f.lastCell, f.lastText = append(f.lastCell[:0], c.raw...), point.Text(text)
	return f.lastText
}
