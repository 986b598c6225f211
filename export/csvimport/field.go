// This file infers each point's type and decimal sign from its cells, and turns the cells into samples.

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
	device  string // as the file has it, until the names are resolved; then empty if the field is left out
	name    string
	unit    string

	// What the survey found.
	seen          [csvcell.NumKinds]tally
	signsSeen     [2]bool // whether an unambiguous decimal point [0] or decimal comma [1] was seen
	ambiguous     tally   // numbers such as 1,234
	ambiguousSign byte
	notOnOff      bool  // some cell is neither on nor off
	tooLong       int64 // cells counted as text only because they have too many digits

	// What was resolved from that.
	kind        point.Kind
	decimalSign byte
	model       string
	slow, alarm bool
	lastCell    []byte // a text seldom changes, so its string is kept
	lastText    point.Value
}

// classifyCell returns a cell's content, with the row's quality if it has a column for that.
func (t *tableReader) classifyCell(f *field) (cell, csvcell.Content, error) {
	c := t.cell(f.column)
	if word := t.cell(t.roleColumns[roleQuality]).text(); len(word) > 0 && string(word) != "good" {
		switch q := csvcell.Classify(word); {
		case q.Kind == csvcell.KindQuality || q.Kind == csvcell.KindMarker:
			return c, csvcell.Content{Kind: csvcell.KindQuality, Quality: q.Quality}, nil
		case !bytes.EqualFold(word, []byte("good")) && !bytes.EqualFold(word, []byte("ok")) && string(word) != "正常":
			if t.options.Lenient {
				return c, csvcell.Content{Kind: csvcell.KindMarker, Quality: point.Invalid}, nil
			}
			return c, csvcell.Content{}, fmt.Errorf("%.40q is not a quality; "+
				"write good, over_range, under_range, burnout, invalid, device_error or no_response, "+
				"or store such rows as invalid with --lenient", word)
		}
	}
	if c.quoted && t.isOwnExport && (f.unit == "" || csvcell.Classify(c.text()).Kind != csvcell.KindNumber) {
		return c, csvcell.Content{Kind: csvcell.KindLiteral}, nil
	}
	return c, csvcell.Classify(c.text()), nil
}

// surveyCell adds the current row's cell to a field's counts.
func (t *tableReader) surveyCell(f *field) error {
	c, content, err := t.classifyCell(f)
	if err != nil {
		return err
	}
	switch content.Kind {
	case csvcell.KindNumber:
		if content.Ambiguous {
			f.ambiguous.add(t.records.line, c.text())
			f.ambiguousSign = content.DecimalSign
		} else if content.DecimalSign != 0 {
			f.signsSeen[boolToInt(content.DecimalSign == ',')] = true
		}
		f.notOnOff = f.notOnOff || content.Value.Exp() != 0 || uint64(content.Value.Counts()) > 1
		if len(content.Unit) > 0 && f.unit == "" {
			f.unit = string(content.Unit)
		} else if len(content.Unit) > 0 && f.unit != string(content.Unit) {
			return fmt.Errorf("%.40q is not in %s, as the rest of %s is", c.text(), f.unit, f.heading)
		}
	case csvcell.KindText, csvcell.KindLiteral:
		if len(c.raw) > maxTextBytes {
			return fmt.Errorf("the text of %s is longer than the limit of %d bytes; a quote may be missing", f.heading, maxTextBytes)
		}
		if !t.isOwnExport && hasUndecoded(c.raw) {
			return fmt.Errorf("%.40q %w", c.raw, errUndecoded)
		}
		if content.Kind == csvcell.KindText && csvcell.IsFraction(c.text()) {
			f.tooLong++
		}
		if !f.notOnOff {
			_, ok := csvcell.ParseOnOff(c.text())
			f.notOnOff = !ok
		}
	}
	f.seen[content.Kind].add(t.records.line, c.raw)
	return nil
}

func (f *field) sampleCount() (n int64) {
	for _, t := range f.seen[csvcell.KindNumber:] {
		n += t.count
	}
	return n
}

// resolveKind decides a field's type, given the type that the store has under its name. A stray word among numbers
// is an error in the file, and does not turn the readings into texts.
func (t *tableReader) resolveKind(f *field, known point.Kind) error {
	numbers := f.seen[csvcell.KindNumber].count
	bools := f.seen[csvcell.KindBool].count
	texts := f.seen[csvcell.KindText].count
	if !t.isOwnExport {
		numbers, texts = numbers+f.tooLong, texts-f.tooLong
	}
	misfits := f.seen[csvcell.KindText] // the cells that do not fit the type
	switch {
	case known == point.KindBool && !f.notOnOff:
		f.kind = point.KindBool
		return nil
	case known == point.KindText && f.unit == "",
		known != point.KindNumber && f.unit == "" && texts+f.seen[csvcell.KindLiteral].count > numbers+bools:
		f.kind = point.KindText
		return nil
	case bools > numbers:
		f.kind = point.KindBool
		if !f.notOnOff {
			return nil
		}
		if misfits.count == 0 {
			misfits = f.seen[csvcell.KindNumber]
		}
	case numbers == 0 && texts > 0 && known != point.KindNumber && !csvcell.IsUnit(f.unit):
		f.kind = point.KindText // what the heading has in brackets is no unit
		return nil
	default:
		f.kind = point.KindNumber
		if misfits.count == 0 {
			misfits = f.seen[csvcell.KindBool]
		}
	}
	if misfits.count == 0 || t.options.Lenient || t.isOwnExport && texts == 0 {
		return nil
	}
	what := map[point.Kind]string{point.KindNumber: "a number of at most 18 digits", point.KindBool: "true or false"}[f.kind]
	return fmt.Errorf("line %d: %q in the column %s is not %s (cells like it: %d); "+
		"mend it, or store such cells as invalid with --lenient",
		misfits.line, misfits.text, f.heading, what, misfits.count)
}

// resolveDecimalSigns decides for each field whether 1,234 and 1.234 are thousands. It goes by the Decimal option,
// else by the field's other numbers, else by the file's, else by what the separator implies.
func (t *tableReader) resolveDecimalSigns() error {
	var fileSigns [2]bool
	for _, f := range t.fields {
		if f.kind == point.KindNumber {
			fileSigns = [2]bool{fileSigns[0] || f.signsSeen[0], fileSigns[1] || f.signsSeen[1]}
		}
	}
	soleSign := map[[2]bool]byte{{true, false}: '.', {false, true}: ','}
	given := map[Decimal]byte{DecimalPoint: '.', DecimalComma: ','}[t.options.Decimal]
	for _, f := range t.fields {
		f.decimalSign = cmp.Or(given, soleSign[f.signsSeen], soleSign[fileSigns])
		if t.separator == ',' && f.ambiguousSign == '.' && f.decimalSign == 0 ||
			f.decimalSign == 0 && !fileSigns[0] && (f.ambiguousSign == ',') == (t.separator == ';') {
			f.decimalSign = f.ambiguousSign
		}
		if f.decimalSign == 0 && f.ambiguous.count > 0 && f.kind == point.KindNumber && f.device != "" {
			return fmt.Errorf("line %d: %q in the column %s is ambiguous, as the sign may stand before decimals or between thousands; "+
				"give the decimal sign with --decimal point or --decimal comma", f.ambiguous.line, f.ambiguous.text, f.heading)
		}
	}
	return nil
}

// readSample fills in the current row's sample of a field, and reports whether there is one.
func (t *tableReader) readSample(f *field, into *point.Sample) (bool, error) {
	c, content, err := t.classifyCell(f)
	if err != nil || content.Kind == csvcell.KindEmpty {
		return false, err
	}
	*into = point.Sample{Point: f.name, Unit: f.unit, Slow: f.slow, Alarm: f.alarm}
	switch {
	case content.Kind == csvcell.KindNumber && (f.kind == point.KindNumber || t.isOwnExport && f.kind == point.KindBool):
		into.Value = content.ValueWith(f.decimalSign)
	case content.Kind == csvcell.KindQuality, content.Kind == csvcell.KindMarker && f.kind != point.KindText:
		into.Quality = content.Quality
	case content.Kind == csvcell.KindLiteral, f.kind == point.KindText:
		into.Value = f.textValue(c, t.isOwnExport)
	case content.Kind == csvcell.KindBool && (f.kind == point.KindBool || t.isOwnExport):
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

// textValue returns a cell as a text. Unless verbatim is set, it trims and normalises the text.
func (f *field) textValue(c cell, verbatim bool) point.Value {
	if f.lastText.Kind() == point.KindText && bytes.Equal(c.raw, f.lastCell) {
		return f.lastText
	}
	text := string(c.raw)
	if !verbatim {
		text = strings.ReplaceAll(csvcell.Normalize(string(c.text())), "\r\n", "\n")
	}
	text = csvcell.PlainText(text)
	f.lastCell = append(f.lastCell[:0], c.raw...)
	f.lastText = point.Text(text)
	return f.lastText
}
