// This file parses, validates and edits a batch's fields.

package batch

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on what users type, in characters, and on the fields of one batch.
const (
	maxFieldName  = 64
	maxFieldValue = 4000
	maxNote       = 10000
	maxFields     = 100
)

// Fields are a batch's lot, part, operator and whatever else users give. A field with several values,
// such as the lots of one load, holds them separated by commas.
type Fields map[string]string

// Values returns the separate values of a field.
func (f Fields) Values(name string) []string { return splitValues(f[name]) }

func splitValues(text string) []string {
	var values []string
	for v := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '，' || r == '、' }) {
		v = strings.TrimSpace(v)
		if v != "" {
			values = append(values, v)
		}
	}
	return values
}

// valuesAnyCase returns the values of a field, whatever the case in which its name was typed.
func (f Fields) valuesAnyCase(name string) []string {
	var values []string
	for n, text := range f {
		if strings.EqualFold(n, name) {
			values = append(values, splitValues(text)...)
		}
	}
	return values
}

func shareValue(a, b []string) bool {
	return slices.ContainsFunc(a, func(x string) bool { return hasValue(b, x) })
}

func hasValue(values []string, value string) bool {
	return slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, value) })
}

// Edit changes one field.
type Edit struct {
	Field string
	Value string // empty removes the field
	Add   bool   // keep the values that the field has, and add this one
}

// ParseEdits reads "lot=L42", "lot+=L43" and "lot=". A field that is named twice gets both values.
func ParseEdits(args []string) ([]Edit, error) {
	edits := make([]Edit, 0, len(args))
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok {
			return nil, requestErrorf(ErrInvalid, "%q gives no value; write a field as lot=L42", arg)
		}
		name, add := strings.CutSuffix(name, "+")
		name = strings.TrimSpace(name)
		add = add || slices.ContainsFunc(edits, func(e Edit) bool { return e.Field == name })
		edits = append(edits, Edit{Field: name, Value: value, Add: add})
	}
	return edits, nil
}

// withEdits returns the fields after the edits, and leaves f as it is.
func (f Fields) withEdits(edits []Edit) (Fields, error) {
	next := f.clone()
	for _, e := range edits {
		value := strings.TrimSpace(e.Value)
		if err := validateFieldName(e.Field); err != nil {
			return nil, err
		}
		if e.Add {
			value = addValues(next[e.Field], value)
		}
		if err := validateText("the field "+e.Field, value, maxFieldValue, ""); err != nil {
			return nil, err
		}
		next.put(e.Field, value)
	}
	if len(next) > maxFields {
		return nil, requestErrorf(ErrInvalid, "a batch holds at most %d fields; put the rest in a note", maxFields)
	}
	return next, nil
}

func (f Fields) clone() Fields {
	c := make(Fields, len(f))
	for name, value := range f {
		c[name] = value
	}
	return c
}

func (f Fields) put(name, value string) {
	if value == "" {
		delete(f, name)
	} else {
		f[name] = value
	}
}

func addValues(old, more string) string {
	if old == "" {
		return more
	}
	for _, v := range splitValues(more) {
		if !slices.Contains(splitValues(old), v) {
			old += ", " + v
		}
	}
	return old
}

func validateFieldName(name string) error {
	if name == "" || strings.Contains(name, "=") || strings.TrimSpace(name) != name {
		return requestErrorf(ErrInvalid, "%q cannot be the name of a field; write a field as lot=L42", name)
	}
	return validateText("the name of a field", name, maxFieldName, "")
}

// validateText refuses text that is too long, is not UTF-8, or has control characters other than those allowed.
func validateText(what, text string, limit int, allowed string) error {
	switch {
	case !utf8.ValidString(text):
		return requestErrorf(ErrInvalid, "%s is not valid UTF-8; set the terminal or the script to UTF-8", what)
	case utf8.RuneCountInString(text) > limit:
		return requestErrorf(ErrInvalid, "%s is longer than %d characters; shorten it", what, limit)
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune(allowed, r) }):
		return requestErrorf(ErrInvalid, "%s holds a line break or another control character; remove it", what)
	}
	return nil
}
