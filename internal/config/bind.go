// This file fills structs from TOML tables by their tags, and reports unknown and missing keys.

package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"looplog/storage/point"
)

// A package declares its keys as a struct with toml tags, and may add these methods. After the key, a tag may say
// required, path (resolved against the file), secret (${NAME} is expanded; never quoted in a message) and
// include (a file whose [[point]] tables join the struct's own).
type (
	// defaulter is called before the struct's keys are set.
	defaulter interface{ SetDefaults() }
	// extender returns a further struct for the same table, chosen by the keys set so far; nil if they are wrong.
	extender interface{ ExtraKeys() any }
	// validator is called last, inner structs first. It names a key of its own table, or "" for the table.
	validator interface {
		Validate(problem func(key, message string))
	}
)

// binder fills structs from a document and collects every problem on the way,
// where the TOML library would stop at the first and ignore unknown keys.
type binder struct {
	doc          *document
	dir          string
	problems     Problems
	unsetSecrets Problems           // secrets whose variable is not in the environment
	rejected     map[string]bool    // paths already reported, so that one mistake gives one message
	profiles     map[string]*binder // by file name
}

func newBinder(doc *document) *binder {
	dir, _ := filepath.Abs(filepath.Dir(doc.file)) // fails only with no working directory, and then so did the read
	return &binder{doc: doc, dir: dir, rejected: map[string]bool{}, profiles: map[string]*binder{}}
}

// reject reports a key that could not be set. Later problems with it are dropped:
// they would only describe its zero value.
func (b *binder) reject(path, format string, args ...any) {
	b.report(path, fmt.Sprintf(format, args...))
	b.rejected[path] = true
}

// report adds a problem, unless its path was rejected.
func (b *binder) report(path, message string) {
	if !b.rejected[path] {
		b.problems = append(b.problems, b.doc.problem(path, message))
	}
}

// field is a struct field with the key and the options of its toml tag.
type field struct {
	key     string
	options string // separated by commas
	value   reflect.Value
}

func (f field) hasOption(option string) bool { return strings.Contains(f.options, option) }

// fieldsOf lists a struct's tagged fields.
func fieldsOf(v reflect.Value) []field {
	fields := make([]field, 0, v.NumField())
	for declared, value := range v.Fields() {
		if key, options, _ := strings.Cut(declared.Tag.Get("toml"), ","); key != "" && key != "-" {
			fields = append(fields, field{key, options, value})
		}
	}
	return fields
}

// bindTable fills the struct that target points to.
func (b *binder) bindTable(path string, source table, target any) {
	if name, ok := source["name"].(string); ok && point.CheckPointName(name) == nil {
		b.doc.names[path] = name
	}
	fields := b.bindFields(path, source, target)
	parts := []any{target}
	complete := true
	if e, ok := target.(extender); ok {
		extra := e.ExtraKeys()
		complete = extra != nil
		if complete {
			fields = append(fields, b.bindFields(path, source, extra)...)
			parts = []any{extra, target}
		}
	}
	b.checkKeys(path, source, fields, complete)
	for _, part := range parts {
		if v, ok := part.(validator); ok {
			v.Validate(func(key, message string) { b.report(joinPath(path, key), message) })
		}
	}
}

// bindFields sets a struct's defaults and then the keys that source gives, and returns its fields.
func (b *binder) bindFields(path string, source table, target any) []field {
	if d, ok := target.(defaulter); ok {
		d.SetDefaults()
	}
	fields := fieldsOf(reflect.ValueOf(target).Elem())
	for _, f := range fields {
		if value, ok := source[f.key]; ok {
			b.bindValue(joinPath(path, f.key), value, f)
		} else if d, ok := f.value.Addr().Interface().(defaulter); ok {
			d.SetDefaults()
		}
	}
	for _, f := range fields {
		if f.hasOption("include") && f.value.String() != "" {
			b.includeProfile(path, f, fields)
		}
	}
	return fields
}

// checkKeys reports unknown and missing keys. With an incomplete list of fields it cannot tell which are unknown.
func (b *binder) checkKeys(path string, source table, fields []field, complete bool) {
	known := make([]string, 0, len(fields))
	for _, f := range fields {
		known = append(known, f.key)
	}
	for _, key := range slices.Sorted(maps.Keys(source)) {
		if slices.Contains(known, key) {
			continue
		}
		switch suggestion := point.Closest(key, known); {
		case strings.Contains(key, replacementChar):
			b.reject(path, saveAsUTF8Advice)
		case path != "" && slices.Contains(topLevelKeys(), key):
			b.reject(joinPath(path, key), "unknown key here; move it to the top of the file, above the first line in [brackets]")
		case suggestion != "":
			b.reject(joinPath(path, key), "unknown key; did you mean %q?", suggestion)
			if _, given := source[suggestion]; !given {
				b.rejected[joinPath(path, suggestion)] = true
			}
		case complete:
			b.reject(joinPath(path, key), "unknown key; the keys here are %s", strings.Join(known, ", "))
		}
	}
	for _, f := range fields {
		if _, given := source[f.key]; !given && f.hasOption("required") {
			b.reject(joinPath(path, f.key), "missing; add a line %s = ...", f.key)
		}
	}
}

// includeProfile puts a profile's points ahead of those given inline. A profile's own mistakes are reported once.
func (b *binder) includeProfile(path string, file field, fields []field) {
	points := fields[slices.IndexFunc(fields, func(f field) bool { return f.key == "point" })]
	name := file.value.String()
	profile, seen := b.profiles[name]
	if !seen {
		doc, problem := parseFile(name)
		if problem != nil {
			if problem.Line == 0 {
				problem.Message, _, _ = strings.Cut(problem.Message, "; name yours")
			}
			b.reject(joinPath(path, file.key), "%s", problem)
			b.rejected[joinPath(path, points.key)] = true
			return
		}
		profile = newBinder(doc)
		b.profiles[name] = profile
	}
	loaded := field{key: points.key, options: "required", value: reflect.New(points.value.Type()).Elem()}
	if source, ok := profile.doc.root[points.key]; ok {
		profile.bindValue(points.key, source, loaded)
	}
	if !seen {
		profile.checkKeys("", profile.doc.root, []field{loaded}, true)
		b.problems = append(b.problems, profile.problems...)
	}
	points.value.Set(reflect.AppendSlice(loaded.value, points.value))
}

// topLevelKeys lists the plain keys that belong above the first table.
func topLevelKeys() []string {
	var keys []string
	for _, f := range fieldsOf(reflect.ValueOf(&Config{}).Elem()) {
		if kind := f.value.Kind(); kind == reflect.String || kind == reflect.Int64 {
			keys = append(keys, f.key)
		}
	}
	return keys
}
