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

// importedModel stands for the model of a device that looplog has never read.
const importedModel = "imported"

// settleDevices gives each field its device, and returns those of the file that are left out.
func (s *sheet) settleDevices(known []storage.Series) (leftOut []string, err error) {
	wanted := s.options.Device
	groups := map[string]bool{} // the "zone1" of the wanted device's "zone1.pv"
	for _, k := range known {
		if group, _, ok := strings.Cut(k.Point, "."); ok && k.Device == wanted {
			groups[group] = true
		}
	}
	var named []string // in the file
	seen, bare := map[string]bool{}, false
	for _, f := range s.fields {
		prefix, rest, dotted := strings.Cut(f.name, ".")
		likely, _ := splitDevice(f.name)
		switch {
		case !dotted || s.own && s.long():
		case f.device != "":
			if prefix == f.device {
				f.name = rest
			}
		case !s.own && strings.EqualFold(prefix, wanted):
			f.device, f.name = wanted, rest
		case prefix == wanted, wanted == "" && (s.own || likely != ""), !groups[prefix] && likely != "":
			f.device, f.name = prefix, rest
		}
		if bare = bare || f.device == ""; f.device != "" && !seen[f.device] {
			seen[f.device], named = true, append(named, f.device)
		}
	}
	if wanted == "" {
		if bare {
			return nil, errors.New("the file does not name the device of every point; give it with --device")
		}
		return nil, nil
	}
	if !seen[wanted] {
		if i := slices.IndexFunc(named, func(name string) bool { return strings.EqualFold(name, wanted) }); i >= 0 {
			wanted = named[i]
		}
	}
	if len(named) > 1 && !seen[wanted] && (s.own || s.columns[roleDevice] >= 0) {
		return nil, fmt.Errorf("the file holds several devices (%s); name one of them with --device, or take them all with --all-devices", list(named))
	}
	for _, f := range s.fields {
		switch {
		case f.device == "" || f.device == wanted:
		case seen[wanted]:
			f.device = ""
			continue
		case s.columns[roleDevice] < 0 && (len(named) > 1 || bare): // not devices after all
			f.name = f.device + "." + f.name
		}
		f.device = s.options.Device
	}
	if seen[wanted] {
		leftOut = slices.DeleteFunc(named, func(name string) bool { return name == wanted })
	}
	return leftOut, nil
}

func list(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// settlePoints gives each field its name and type. A point that the store knows keeps its spelling and traits.
// It returns the names that had to be numbered.
func (s *sheet) settlePoints(known []storage.Series) (numbered []string, err error) {
	series, models := map[string]storage.Series{}, map[string]string{}
	for _, k := range known {
		for _, key := range []string{k.Name(), k.Device + "." + strings.ToLower(k.Point)} {
			if had, ok := series[key]; !ok || had.Imported && !k.Imported || key == k.Name() && had.Name() != key {
				series[key] = k
			}
		}
		if !k.Imported {
			models[k.Device] = k.Model
		}
	}
	taken := map[string]bool{}
	for _, f := range s.fields {
		if f.device == "" || f.samples() == 0 {
			continue
		}
		k, ok := series[f.device+"."+f.name]
		if !ok && !s.own {
			k = series[f.device+"."+strings.ToLower(f.name)]
		}
		f.name = cmp.Or(k.Point, f.name)
		// Export gives a point a second column when its unit changes, and fills only one of them in a row.
		for n, name := 2, f.name; taken[f.device+"."+f.name] && !s.long() && !s.own; n++ {
			if f.name, k = name+"_"+strconv.Itoa(n), (storage.Series{}); !taken[f.device+"."+f.name] {
				numbered = append(numbered, f.name)
			}
		}
		taken[f.device+"."+f.name] = true
		if err := cmp.Or(point.CheckDeviceName(f.device), point.CheckPointName(f.name)); err != nil {
			return nil, fmt.Errorf("%.80q: %w", f.heading, err)
		}
		if f.slow, f.alarm, f.model = k.Slow, k.Alarm, cmp.Or(models[f.device], importedModel); k.Imported || s.own {
			k.Kind = point.KindNone // the file is as good a witness
		}
		if err := s.settleKind(f, k.Kind); err != nil {
			return nil, err
		}
	}
	return numbered, nil
}
