// This file converts one TOML value to its field's type, and expands paths and secrets.

package config

import (
	"encoding"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"looplog/storage/point"
)

var envReference = regexp.MustCompile(`\$\{[A-Za-z_][A-Za-z0-9_]*\}`)

// bindValue sets one field from what the TOML library decoded.
func (b *binder) bindValue(path string, source any, f field) {
	if text, ok := source.(string); ok {
		if source, ok = b.cleanText(path, text, f); !ok {
			return
		}
	}
	switch target := f.value.Addr().Interface().(type) {
	case *time.Duration:
		b.bindDuration(path, source, f, target)
	case *point.Value:
		b.bindPointValue(path, source, target)
	case encoding.TextUnmarshaler:
		if err := target.UnmarshalText([]byte(valueText(source))); err != nil {
			b.reject(path, "%v", err)
		}
	default:
		b.bindByKind(path, source, f)
	}
}

func (b *binder) bindByKind(path string, source any, f field) {
	switch v := f.value; v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		b.bindValue(path, source, field{f.key, f.options, v.Elem()})
	case reflect.Slice:
		b.bindList(path, source, f)
	case reflect.Struct, reflect.Map:
		t, ok := source.(table)
		switch {
		case !ok:
			header := itemIndex.ReplaceAllString(path, "")
			b.reject(path, "must be a table: a line [%s], with single brackets, and its keys below", header)
		case v.Kind() == reflect.Struct:
			b.bindTable(path, t, v.Addr().Interface())
		default:
			v.Set(reflect.MakeMap(v.Type()))
			b.bindMap(path, "", t, f)
		}
	default:
		b.bindScalar(path, source, f)
	}
}

// bindList also accepts one item in place of a list of one, so [influx] stands for [[influx]].
func (b *binder) bindList(path string, source any, f field) {
	list := reflect.ValueOf(source)
	single := list.Kind() != reflect.Slice
	if single {
		list = reflect.ValueOf([]any{source})
	}
	f.value.Set(reflect.MakeSlice(f.value.Type(), list.Len(), list.Len()))
	for i := range list.Len() {
		elementPath := itemPath(path, i)
		if single {
			b.doc.aliases[elementPath] = path
		}
		b.bindValue(elementPath, list.Index(i).Interface(), field{f.key, f.options, f.value.Index(i)})
	}
}

// bindMap reads ch1.pv = "bar" as the key "ch1.pv", although TOML makes a table of it.
func (b *binder) bindMap(path, prefix string, source table, f field) {
	mapType := f.value.Type()
	for _, key := range slices.Sorted(maps.Keys(source)) {
		entryPath := joinPath(path, key)
		value := reflect.New(mapType.Elem()).Elem()
		if inner, ok := source[key].(table); ok && value.Kind() != reflect.Struct && value.Kind() != reflect.Map {
			b.bindMap(entryPath, joinPath(prefix, key), inner, f)
		} else if _, ok := b.cleanText(entryPath, key, field{}); ok {
			b.bindValue(entryPath, source[key], field{key, f.options, value})
			f.value.SetMapIndex(reflect.ValueOf(joinPath(prefix, key)).Convert(mapType.Key()), value)
		}
	}
}

func (b *binder) bindScalar(path string, source any, f field) {
	v := f.value
	given := reflect.ValueOf(source)
	switch {
	case v.Kind() == given.Kind() && (v.Kind() == reflect.String || v.Kind() == reflect.Bool):
		v.Set(given.Convert(v.Type()))
	case v.Kind() == reflect.String && (f.hasOption("secret") || !given.CanInt()):
		b.reject(path, `must be text between quotes: %s = "..."`, f.key)
	case v.Kind() == reflect.String:
		b.reject(path, `must be text between quotes: %s = "%d"`, f.key, source)
	case v.Kind() == reflect.Bool:
		b.reject(path, "must be true or false, without quotes")
	case v.CanFloat() && (given.CanInt() || given.CanFloat() && !math.IsNaN(given.Float()) && !math.IsInf(given.Float(), 0)):
		v.Set(given.Convert(v.Type()))
	case v.CanFloat():
		b.reject(path, "must be a number, without quotes")
	case !given.CanInt():
		b.reject(path, "must be a whole number, without quotes")
	case v.CanInt() && !v.OverflowInt(given.Int()), v.CanUint() && given.Int() >= 0 && !v.OverflowUint(uint64(given.Int())):
		v.Set(given.Convert(v.Type()))
	default:
		b.reject(path, "%d is out of range", source)
	}
}

func (b *binder) bindDuration(path string, source any, f field, target *time.Duration) {
	var err error
	switch source.(type) {
	case int64, float64:
		b.reject(path, `a length of time needs a unit; write %s = "%[2]vs" for seconds, or use ms, m, h, d or y`, f.key, source)
	default:
		if *target, err = point.ParseDuration(valueText(source)); err != nil {
			b.reject(path, "%v", err)
		}
	}
}

func (b *binder) bindPointValue(path string, source any, target *point.Value) {
	var err error
	switch v := source.(type) {
	case bool:
		*target = point.Bool(v)
	case string:
		*target = point.Text(v)
	case int64, float64:
		if *target, err = point.ParseDecimal(valueText(v)); err != nil {
			b.reject(path, "%v", err)
		}
	default:
		b.reject(path, "must be a single value")
	}
}

// valueText gives a TOML value as text.
func valueText(source any) string {
	switch v := source.(type) {
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	case time.Time:
		if v.Location().String() == "date-local" {
			return v.Format(time.DateOnly)
		}
		return v.Format(time.RFC3339)
	default:
		return fmt.Sprint(source)
	}
}

// cleanText refuses text with a wrong encoding or a control character, and applies the tag's path and secret options.
func (b *binder) cleanText(path, text string, f field) (string, bool) {
	switch {
	case strings.Contains(text, replacementChar):
		b.reject(path, saveAsUTF8Advice)
	case strings.ContainsFunc(text, unicode.IsControl):
		b.reject(path, `holds a control character, which is what \t, \n, \e and the like become between double quotes; `+
			`write a path with single quotes: %s = 'D:\export'`, f.key)
	case f.hasOption("secret"):
		return envReference.ReplaceAllStringFunc(text, func(reference string) string { return b.expandVariable(path, reference) }), true
	case f.hasOption("path") && text != "" && !filepath.IsAbs(text):
		return filepath.Join(b.dir, text), true
	default:
		return strings.Clone(text), true // or it would keep the whole file in memory
	}
	return "", false
}

// expandVariable returns the value of a ${NAME}. If it is not set, it records that and returns the reference.
func (b *binder) expandVariable(path, reference string) string {
	name := strings.Trim(reference, "${}")
	if value := strings.TrimSpace(os.Getenv(name)); value != "" {
		return value
	}
	b.unsetSecrets = append(b.unsetSecrets, b.doc.problem(path,
		fmt.Sprintf("the environment variable %s is not set; set it, or write the value here", name)))
	b.rejected[path] = true
	return reference
}
