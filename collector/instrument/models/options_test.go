package models_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"looplog/internal/sim"
)

func TestWrongKeysAreExplained(t *testing.T) {
	point := func(keys string) string { return "point = [{ name = 'x', register = 0, " + keys + " }]" }
	for _, c := range []struct {
		protocol          sim.Protocol
		model, keys, want string
	}{
		{sim.Shimaden, "shimaden-fp93", "bcc = 'sum'", `"add", "add-twos", "xor", "none"`},
		{sim.ModbusRTU, "shimaden-fp93", "control = 'at'", `"shimaden" only`},
		{sim.ModbusRTU, "chino-kp1000", "outputs = 3", "must be 1 or 2"},
		{sim.ModbusRTU, "chino-kp1000", "time_signal_on = 2", "must be 0 or 1"},
		{sim.ChinoPrivate, "chino-kp1000", "outputs = 2", "Modbus only"},
		{sim.ModbusRTU, "chino-kr", "channels = 129", "must be 1 to 128"},
		{sim.ModbusRTU, "chino-kr", "channels = 0", "must be 1 to 128"},
		{sim.CPL, "azbil-dmc10", "", "channels: missing"},
		{sim.CPL, "azbil-dmc10", "channels = 3", "must be 2 or 4"},
		{sim.CPL, "azbil-dmc10", "channels = 4\noption = '01'", "has no option"},
		{sim.CPL, "azbil-dmc10", "channels = 2\noption = '07'", `"01" to "06"`},
		{sim.CPL, "azbil-dmc10", "channels = 2\nunits = { ch3 = 'bar' }", "not one of ch1 to ch2"},
		{sim.CPL, "azbil-sdc40", "", "decimals: missing"},
		{sim.CPL, "azbil-sdc40", "decimals = 5", "must be 0 to 4"},
		{sim.CPL, "azbil-sdc40", "decimals = 1\ndecimals2 = -1", "must be 0 to 4"},
		{sim.CPL, "azbil-sdc40", "decimals = 1\nfitted = ['valve']", `"valve" is unknown`},
		{sim.CPL, "azbil-sdc40", "decimals = 1\nfitted = ['input2', 'rsp']", "remove one"},
		{sim.ModbusTCP, "modbus", "", "needs its points"},
		{sim.ModbusTCP, "modbus", registerPoints(1, 1), `two points are named "r1"`},
		{sim.ModbusTCP, "modbus", registerPoints(400001), "address on the wire"},
		{sim.ModbusTCP, "modbus", "max_words = 126\n" + registerPoints(0), "must be 1 to 125"},
		{sim.ModbusTCP, "modbus", "max_gap = -1\n" + registerPoints(0), "must be 0 to 124"},
		{sim.ModbusTCP, "modbus", "max_words = 1\n" + point("type = 'int32'"), "takes two registers"},
		{sim.ModbusTCP, "modbus", "point = [{ name = 'online', register = 0 }]", "choose another name"},
		{sim.ModbusTCP, "modbus", "point = [{ name = 'x', register = 65535, type = 'int32' }]", "must be 0 to 65534"},
		{sim.ModbusTCP, "modbus", point("type = 'flaot32'"), `did you mean "float32"`},
		{sim.ModbusTCP, "modbus", point("table = 'x'"), "holding, input, coil, discrete"},
		{sim.ModbusTCP, "modbus", point("table = 'coil', type = 'int16'"), "holds single bits"},
		{sim.ModbusTCP, "modbus", point("order = 'CDAB'"), "have an order"},
		{sim.ModbusTCP, "modbus", point("bit = 16"), "to 15"},
		{sim.ModbusTCP, "modbus", point("type = 'int16', bit = 1"), "only a bool has a bit"},
		{sim.ModbusTCP, "modbus", point("decimals = -1"), "must be 0 to 9"},
		{sim.ModbusTCP, "modbus", point("scale = 0"), "every value the same"},
		{sim.ModbusTCP, "modbus", point("offset = '1'"), "without quotes"},
		{sim.ModbusTCP, "modbus", point("bit = 1, scale = 2"), "a bool has no scale"},
		{sim.ModbusTCP, "modbus", point("alarm = true"), "only a bool can be an alarm"},
		{sim.ModbusTCP, "modbus", point("special = { 70000 = 'invalid' }"), "not a raw value of type int16"},
		{sim.ModbusTCP, "modbus", point("special = { -1 = 'invalid', 0xFFFF = 'burnout' }"), "the same raw value"},
		{sim.ModbusTCP, "modbus", point("special = { 1 = 'broken' }"), "is not a quality"},
	} {
		if _, _, err := loadOptions(t, c.protocol, c.model, 1, c.keys); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q gives %v, want %q", c.model, c.keys, err, c.want)
		}
	}
}

func TestProfileJoinsTheInlinePoints(t *testing.T) {
	path := filepath.Join(t.TempDir(), "meter.toml")
	if err := os.WriteFile(path, []byte("[[point]]\nname = 'power'\nregister = 0\ndecimals = 1\nunit = 'kW'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	runProtocol(t, sim.ModbusRTU, newMeter(), fmt.Sprintf("profile = %q\n%s", path, registerPoints(1)), func(f *fixture) {
		f.setHolding(0, 125, 7)
		f.wantOnly(f.readAll(), "power=12.5 kW; r1=7")
	})
}
