package config

import (
	"fmt"
	"testing"

	"github.com/BurntSushi/toml"
)

// FuzzDecode compares parsing by device with parsing the whole text.
func FuzzDecode(f *testing.F) {
	for _, suffix := range []string{
		"", oneOven, "[[bus.device.point]]\nname = 'a'\n[influx]\n[[bus.device]]\n[backup]",
		"[influx]\n[[bus.device.point]]", "[bus.x]", "[[ bus ]]",
		"a = '''\n[[bus]]\n'''", "[[bus]]\ndevice = []\n[[bus.device]]", "name = 'twice'",
		"point = []\n[[bus.device.point]]", "[bus.device.units]\nch1 = 'bar'",
	} {
		f.Add(oneOven + suffix)
	}
	if _, ok := decodeByDevice(oneOven + "[[bus.device.point]]\n[influx]\n" + oneOven); !ok {
		f.Error("an ordinary file is not parsed by device")
	}
	f.Fuzz(func(t *testing.T, text string) {
		var want table
		_, err := toml.Decode(text, &want)
		if got, ok := decodeByDevice(text); ok && (err != nil || fmt.Sprint(got) != fmt.Sprint(want)) {
			t.Errorf("got %v, want %v or the error %v", got, want, err)
		}
	})
}
