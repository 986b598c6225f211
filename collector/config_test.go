package collector_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"looplog/collector"
	"looplog/internal/sim"
)

const (
	fp93Device  = `{name = "oven", model = "shimaden-fp93", address = 1}`
	krDevice    = `{name = "rec", model = "chino-kr", address = 1}`
	dmcDevice   = `{name = "dmc", model = "azbil-dmc10", address = 2, channels = 4}`
	sdcDevice   = `{name = "sdc", model = "azbil-sdc40", address = 3, decimals = 1}`
	meterDevice = `{name = "meter", model = "modbus", address = 4, point = [{name = "p", register = 0}]}`
)

func busTable(port, keys string, devices ...string) string {
	return fmt.Sprintf("[[bus]]\nname = \"line\"\nport = '%s'\n%s\ndevice = [%s]\n", port, keys, strings.Join(devices, ", "))
}

func TestLineSettingsDefaultToTheFactorys(t *testing.T) {
	for text, want := range map[string]string{
		busTable("COM3", "", fp93Device):                                    "shimaden 1200 7E1 1s",
		busTable("COM3", `protocol = "modbus-rtu"`, fp93Device):             "modbus-rtu 1200 8E1 1s",
		busTable("COM3", "", dmcDevice):                                     "cpl 19200 8E1 2s",
		busTable("COM3", "baud = 9600", dmcDevice, sdcDevice):               "cpl 9600 8E1 2s",
		busTable("COM3", `protocol = "modbus-rtu"`, meterDevice, dmcDevice): "modbus-rtu 19200 8E1 1s",
		busTable("COM3", `format = "8e1"`, krDevice):                        "modbus-rtu 9600 8E1 1s",
		busTable("tcp://192.0.2.10:502", "", krDevice):                      "modbus-tcp 0 8N1 1s",
		busTable("tcp://192.0.2.10:11111", `timeout = "3s"`, krDevice):      "modbus-rtu 0 8N1 3s",
		busTable("tcp://192.0.2.10:4001", "", dmcDevice, sdcDevice):         "cpl 0 8E1 2s",
	} {
		bus := loadBus(t, text)
		got := fmt.Sprintf("%s %d %s %v", bus.Protocol, bus.Baud, bus.Format, bus.Devices[0].Timeout)
		if got != want || bus.Retries != 2 || bus.Devices[0].Schedule != "@every 1s" {
			t.Errorf("%s: got %s, want %s, in %+v", text, got, want, bus)
		}
	}
}

func TestADeviceMayHaveItsOwnScheduleTimeoutAndUnit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		text := busText(dummyPort, sim.Shimaden, `timeout = "5s"`, sim.FP93(1)) +
			"schedule = \"@every 2s\"\ntimeout = \"100ms\"\nunit = \"bar\"\n"
		line := sim.NewLine(sim.Shimaden, sim.FP93(1))
		fx := newInMemory(t, line, text).run()
		if pv := fx.scansDuring(5 * time.Second).samples("pv"); len(pv) != 2 || pv[0].Unit != "bar" {
			t.Errorf("got %+v", pv)
		}
		line.SetDevices()
		fx.awaitOnline(1500*time.Millisecond, "d1", false)
	})
}

func TestEachMistakeGivesOneErrorThatSaysWhatToWrite(t *testing.T) {
	device := func(keys string) string { return busTable("COM3", "", `{name = "oven", `+keys+`}`) }
	for text, want := range map[string]string{
		busTable("COM3", "", fp93Device, `{name = "b", model = "shimaden-fp93", address = 1}`): `1 is also the address of "oven"`,
		busTable("COM3", `protocol = "cpl"`, fp93Device):                                       "set protocol to shimaden, modbus-rtu or modbus-ascii",
		busTable("COM3", `protocol = "modbus_rtu"`, fp93Device):                                `did you mean "modbus-rtu"`,
		busTable("COM3", `protocol = "modbus-tcp"`, meterDevice):                               "modbus-tcp needs a port such as",
		busTable("COM3", "", fp93Device, dmcDevice):                                            "shimaden-fp93 with shimaden, azbil-dmc10 with cpl",
		busTable("COM3", "", dmcDevice, sdcDevice):                                             "add a line baud",
		busTable("COM3", "baud = 9", fp93Device):                                               "not a line speed",
		busTable("COM3", `format = "8X1"`, fp93Device):                                         "not a format",
		busTable("COM3", `format = "7E1"`, krDevice):                                           "needs 8 data bits",
		busTable("COM3", "retries = -1", fp93Device):                                           "write 0 to 10",
		busTable("COM3", "timeout = 1", fp93Device):                                            `timeout = "1s"`,
		busTable("COM3", `timeout = "1h"`, fp93Device):                                         "out of range",
		busTable("COM3", `schedule = "200ms"`, fp93Device):                                     `did you mean "@every 200ms"`,
		busTable("COM3", ""):                                                                   "has no device",
		busTable("192.0.2.10:502", "", krDevice):                                               `did you mean "tcp://192.0.2.10:502"`,
		busTable("TCP://192.0.2.10:502", "", krDevice):                                         `did you mean "tcp://192.0.2.10:502"`,
		busTable("tcp://192.0.2.10", "", krDevice):                                             "a host and a port number",
		busTable("", "", krDevice):                                                             "the port is empty",
		device(`model = "fp93", address = 1, bcc = "xor"`):                                     `did you mean "shimaden-fp93"`,
		device(`model = "shimaden-fp93"`):                                                      "missing; add a line address",
		device(`model = "shimaden-fp93", addresss = 1`):                                        `did you mean "address"`,
		device(`model = "shimaden-fp93", address = 1, channels = 2`):                           "unknown key",
		device(`model = "shimaden-fp93", address = 1, schedule = "now"`):                       "not a schedule",
		device(`model = "azbil-dmc10", address = 16, channels = 2`):                            "from 1 to 15",
		device(`model = "azbil-dmc10", address = 1`):                                           "missing; add a line channels",
		busTable("COM3", "", `{name = "a.b", model = "chino-kr", address = 1}`):                "holds '.'",
	} {
		_, err := loadText(t, text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count(err.Error(), "looplog.toml:") != 1 {
			t.Errorf("%s\ngot %v\nwant %s", text, err, want)
		}
	}
}

func TestIsNetworkIgnoresCase(t *testing.T) {
	for port, want := range map[string]bool{
		"tcp://192.0.2.10:502": true, "TCP://192.0.2.10:502": true, "Tcp://192.0.2.10:502": true,
		"udp://192.0.2.10:502": false, "tcp:": false, "COM3": false, "": false,
	} {
		if got := collector.IsNetwork(port); got != want {
			t.Errorf("%q: got %v, want %v", port, got, want)
		}
	}
}

func TestTwoSpellingsOfOnePortAreOnePort(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "ttyUSB0"), filepath.Join(dir, "furnaces")
	if err := os.Symlink("ttyUSB0", link); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	ports := [][]string{
		{"COM3"}, {"com12", `\\.\COM12`, "COM12:"}, {target, link, dir + "/./ttyUSB0"}, {filepath.Join(dir, "ttyUSB1")},
		{"tcp://localhost:502", "tcp://127.0.0.1:0502", "tcp://[::ffff:127.0.0.1]:502"},
		{"tcp://127.0.0.1:503"},
		{"tcp://Kiln.example:502", "tcp://kiln.example.:502"},
	}
	for i, one := range ports {
		for j, other := range ports {
			for _, spelling := range other {
				second := strings.Replace(busTable(spelling, "", fp93Device), `"line"`, `"other"`, 1)
				if _, err := loadText(t, busTable(one[0], "", krDevice)+second); (err != nil) != (i == j) {
					t.Errorf("%s and %s: got %v", one[0], spelling, err)
				}
			}
		}
	}
}
