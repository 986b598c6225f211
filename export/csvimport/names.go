// This file decides the device and the point name of each field.

package csvimport

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"looplog/storage"
	"looplog/storage/point"
)

// importedModel is the model given to a device that looplog has never read.
const importedModel = "imported"

// resolveDevices gives each field its device, and returns those of the file that are left out.
func (t *tableReader) resolveDevices(known []storage.Series) (leftOut []string, err error) {
	wanted := t.options.Device
	groups := map[string]bool{} // the "zone1" of the wanted device's "zone1.pv"
	for _, k := range known {
		if group, _, ok := strings.Cut(k.Point, "."); ok && k.Device == wanted {
			groups[group] = true
		}
	}
	var fileDevices []string
	seen := map[string]bool{}
	anyUnnamed := false
	for _, f := range t.fields {
		prefix, rest, dotted := strings.Cut(f.name, ".")
		likely, _ := splitDevice(f.name)
		switch {
		case !dotted || t.isOwnExport && t.isLong():
		case f.device != "":
			if prefix == f.device {
				f.name = rest
			}
		case !t.isOwnExport && strings.EqualFold(prefix, wanted):
			f.device, f.name = wanted, rest
		case prefix == wanted, wanted == "" && (t.isOwnExport || likely != ""), !groups[prefix] && likely != "":
			f.device, f.name = prefix, rest
		}
		anyUnnamed = anyUnnamed || f.device == ""
		if f.device != "" && !seen[f.device] {
			seen[f.device] = true
			fileDevices = append(fileDevices, f.device)
		}
	}
	if wanted == "" {
		if anyUnnamed {
			return nil, errors.New("the file does not name the device of every point; give it with --device")
		}
		return nil, nil
	}
	if !seen[wanted] {
		if i := slices.IndexFunc(fileDevices, func(name string) bool { return strings.EqualFold(name, wanted) }); i >= 0 {
			wanted = fileDevices[i]
		}
	}
	if len(fileDevices) > 1 && !seen[wanted] && (t.isOwnExport || t.roleColumns[roleDevice] >= 0) {
		return nil, fmt.Errorf("the file holds several devices (%s); "+
			"name one of them with --device, or take them all with --all-devices", shortList(fileDevices))
	}
	for _, f := range t.fields {
		switch {
		case f.device == "" || f.device == wanted:
		case seen[wanted]:
			f.device = ""
			continue
		case t.roleColumns[roleDevice] < 0 && (len(fileDevices) > 1 || anyUnnamed): // the prefix is part of the point's name
			f.name = f.device + "." + f.name
		}
		f.device = t.options.Device
	}
	if seen[wanted] {
		leftOut = slices.DeleteFunc(fileDevices, func(name string) bool { return name == wanted })
	}
	return leftOut, nil
}

// shortList joins the first few names for a message, and counts the rest.
func shortList(names []string) string {
	const maxNames = 8
	if len(names) > maxNames {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNames], ", "), len(names)-maxNames)
	}
	return strings.Join(names, ", ")
}

// resolvePoints gives each field its name and type. A known point keeps its spelling and its Slow and Alarm flags.
// It returns the duplicate names that were given a number.
func (t *tableReader) resolvePoints(known []storage.Series) (numbered []string, err error) {
	series := map[string]storage.Series{}
	models := map[string]string{}
	for _, k := range known {
		for _, key := range []string{k.Name(), k.Device + "." + strings.ToLower(k.Point)} {
			if existing, ok := series[key]; !ok || existing.Imported && !k.Imported || key == k.Name() && existing.Name() != key {
				series[key] = k
			}
		}
		if !k.Imported {
			models[k.Device] = k.Model
		}
	}
	taken := map[string]bool{}
	for _, f := range t.fields {
		if f.device == "" || f.sampleCount() == 0 {
			continue
		}
		k, ok := series[f.device+"."+f.name]
		if !ok && !t.isOwnExport {
			k = series[f.device+"."+strings.ToLower(f.name)]
		}
		f.name = cmp.Or(k.Point, f.name)
		// Export gives a point a second column when its unit changes, and fills only one of them in a row.
		for n, name := 2, f.name; taken[f.device+"."+f.name] && !t.isLong() && !t.isOwnExport; n++ {
			f.name = name + "_" + strconv.Itoa(n)
			k = storage.Series{}
			if !taken[f.device+"."+f.name] {
				numbered = append(numbered, f.name)
			}
		}
		taken[f.device+"."+f.name] = true
		if err := cmp.Or(point.CheckDeviceName(f.device), point.CheckPointName(f.name)); err != nil {
			return nil, fmt.Errorf("%.80q: %w", f.heading, err)
		}
		f.slow = k.Slow
		f.alarm = k.Alarm
		f.model = cmp.Or(models[f.device], importedModel)
		if k.Imported || t.isOwnExport {
			k.Kind = point.KindNone // the file's cells decide the type
		}
		if err := t.resolveKind(f, k.Kind); err != nil {
			return nil, err
		}
	}
	return numbered, nil
}
