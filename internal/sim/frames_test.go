// This file tests each model's replies byte for byte, and that no input breaks a line.

package sim_test

import (
	"net"
	"testing"
	"time"

	"looplog/internal/sim"
)

func with(d *sim.Device, change func(d *sim.Device)) *sim.Device {
	change(d)
	return d
}

func showRamp(d *sim.Device) {
	d.SetLoop(1, sim.Loop{PV: 250.3, SP: 250, MV: 45.6, Running: true, Pattern: 2, Step: 3, Slope: 1, StepLeft: 90 * time.Minute})
}

func fp93WithFraming(control, bcc string) *sim.Device {
	return with(sim.FP93(1), func(d *sim.Device) { d.Control, d.BCC = control, bcc })
}

func TestFrames(t *testing.T) {
	const silence = ""
	kp := func(address int) *sim.Device {
		return with(sim.KP1000(address), func(d *sim.Device) {
			d.SetLoop(1, sim.Loop{PV: 253.4, SP: 255, MV: 42.5, Running: true, Pattern: 3, Step: 5, LowAlarm: true})
			d.Set(sim.Input, 106, 0)
			d.Set(sim.Input, 127, 1, 23, 0)
			d.Set(sim.Input, 143, 0x1E)
			d.Set(sim.Discrete, 121, 1)
			d.Set(sim.Holding, 9002, 1, 2, 10)
		})
	}
	kr := func(address int) *sim.Device {
		return with(sim.KR(address, 128), func(d *sim.Device) {
			d.Set(sim.Holding, 103, 0, 1000, 1)
			d.Set(sim.Discrete, 108, 1, 0, 1, 0)
			d.SetExponent(2, 123, -3)
		})
	}
	dmc := func(address int) *sim.Device {
		return with(sim.DMC10(address, 4), func(d *sim.Device) { d.Set(sim.Holding, 1001, 0x0301, 3, 0, 1234, -20) })
	}
	sdc := func() *sim.Device {
		return with(sim.SDC40A(1), func(d *sim.Device) { d.Set(sim.Holding, 1001, 0, 42) })
	}
	for name, c := range map[string]struct {
		protocol sim.Protocol
		device   *sim.Device
		frames   []string // request, reply, request, reply...
	}{
		"FP93 live blocks": {sim.Shimaden, with(sim.FP93(1), showRamp), []string{
			"\x02011R01007\x03E1\r", "\x02011R00,09C709C401C800000000000000000001\x03D5\r",
			"\x02011R01206\x03E2\r", "\x02011R00,8401000200000001000301300001\x03CD\r",
			"\x02011R01007\x03E2\r", silence,
			"@011R01000:4F\r", silence,
		}},
		"FP93 two's complement": {sim.Shimaden, fp93WithFraming("stx", "add-twos"), []string{
			"\x02011R01000\x0326\r", "\x02011R00,00FA\x03A4\r",
		}},
		"FP93 XOR after @": {sim.Shimaden, fp93WithFraming("at", "xor"), []string{"@011R01000:69\r", "@011R00,00FA:73\r"}},
		"FP93 refusals": {sim.Shimaden, fp93WithFraming("at", "none"), []string{
			"@011R01008:\r", "@011R08:\r", "@011R05180:\r", "@011R0C:\r", "@011R010b0:\r", "@011R07:\r",
			"@011R0400A:\r", "@011R08:\r", "@012R01000:\r", silence,
		}},
		"FP93 RTU": {sim.ModbusRTU, with(sim.FP93(1), showRamp), []string{
			unhex("01 03 0100 0008 45F0"), unhex("01031009C709C401C800000000000000000001 49B1"),
			unhex("01 03 0100 0008 45F1"), silence,
		}},
		"FP93 ASCII": {sim.ModbusASCII, with(sim.FP93(1), func(d *sim.Device) { d.Set(sim.Holding, 0x300, 100) }), []string{
			":010303000001F8\r\n", ":010302006496\r\n", ":010303000002F7\r\n", ":0183027A\r\n", ":010303000001f8\r\n", silence,
		}},
		"KP1000 RTU": {sim.ModbusRTU, kp(1), []string{unhex("0103232A00032F87"), unhex("01030600010002000A3D72")}},
		"KP1000 ASCII limits": {sim.ModbusASCII, kp(1), []string{
			":010400000001FA\r\n", ":01840279\r\n", ":01040064002176\r\n", ":01840378\r\n",
		}},
		"KP1000 on RS-232C": {sim.ChinoPrivate, kp(0), []string{
			"\x0501\r\n", silence,
			"\x02 1, 1,\x03DF\r\n", "\x02 1, 3, 5,0,   253.4,   255.0,1,2,  1,23,0,    42.5,0,     0.0,\x03A5\r\n",
			"\x02 1, 8,\x0340\r\n", "\x02 8,00,01,10,00,0,0,1,0,0,0,0,\x03E3\r\n",
			"\x02 1, 1,\x03FD\r\n", "\x15 4\r\n",
		}},
		"KP1000 selection": {sim.ChinoPrivate, kp(99), []string{
			"\x02 1, 9,\x0350\r\n", silence,
			"\x0599\r\n", "\x0699\r\n",
			"\x02 1, 9,\x0350\r\n", "\x02 9,1,0,0,0,0,0,0,0,0,0,0,0,\x039D\r\n",
			"\x0501\r\n", silence, "\x02 1, 9,\x0350\r\n", silence,
			"\x0599\r\n", "\x0699\r\n", "\x04\r\n", silence, "\x02 1, 9,\x0350\r\n", silence,
		}},
		"KR RTU": {sim.ModbusRTU, kr(2), []string{
			unhex("0202006C0004B9E7"), unhex("0202010561CF"), unhex("020300670003B427"), unhex("020306000003E800017435"),
			unhex("020800001234ED4F"), unhex("020800001234ED4F"),
		}},
		"KR TCP": {sim.ModbusTCP, kr(1), []string{
			unhex("1234 0000 0006 01 04 0066 0002"), unhex("1234 0000 0007 01 04 04 0F73 1002"),
			unhex("0001 0000 0006 01 3C 1E8A 0001"), unhex("0001 0000 0005 01 3C 02 818E"),
			unhex("0002 0000 0006 01 03 0064 0002"), unhex("0002 0000 0003 01 83 02"),
			unhex("0003 0000 0006 01 04 0064 0079"), unhex("0003 0000 0003 01 84 03"),
			unhex("0004 0000 0006 01 01 0000 0011"), unhex("0004 0000 0006 01 01 03 000001"),
			unhex("0005 0000 0006 FF 04 0064 0002"), silence,
		}},
		"DMC10 RTU": {sim.ModbusRTU, dmc(10), []string{unhex("0A0303E9000214C0"), unhex("0A0304030100035176")}},
		"DMC10 ASCII": {sim.ModbusASCII, dmc(10), []string{
			":0A0303E9000205\r\n", ":0A030403010003E8\r\n", ":0A0403E9000204\r\n", ":0A840171\r\n",
		}},
		"DMC10 CPL": {sim.CPL, dmc(1), []string{
			cplFrame("XRS,1004W,2"), cplFrame("X00,1234,-20"), cplFrame("xRD03EC0002"), cplFrame("x0004D2FFEC"),
			cplFrame("XRU0003ED03EC"), cplFrame("X00FFEC04D2"), cplFrame("XRS,1001W,A"), "\x020100X40\x037E\r\n",
			cplFrame("XRX03E80001"), "\x020100X99\x0370\r\n", cplFrame("XRS,100000W,1"), "\x020100X41\x037D\r\n",
			cplFrame("XRD03FC001D"), cplFrame("X40"), "\x020100XRS,1001W,1\x03\r\n", silence,
		}},
		"SDC40A": {sim.CPL, sdc(), []string{
			"\x020100XRS,1001W,2\x039A\r\n", "\x020100X00,0,42\x0394\r\n", "\x020100XRS,1001W,2\x03\r\n", "\x020100X00,0,42\x03\r\n",
			cplFrame("XRS,2601W,1"), cplFrame("X23"), cplFrame("XRS,524W,2"), cplFrame("X25,0,0"),
			cplFrame("XRS,1019W,2"), cplFrame("X23,0"), cplFrame("XRS,501W,17"), "\x020100X47\x0377\r\n",
			cplFrame("XRD03EC0002"), cplFrame("X99"), cplFrame("XRS,501,1"), cplFrame("X40"),
		}},
		"SDC40G": {sim.CPL, sim.SDC40G(1), []string{
			cplFrame("XRS,2601W,1"), cplFrame("X00,0"), cplFrame("XRS,2601W,1") + "\x00", silence,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			line := sim.NewLine(c.protocol, c.device)
			onPipe(t, line, func(t *testing.T, conn net.Conn) {
				for i := 0; i < len(c.frames); i += 2 {
					if got := ask(t, conn, c.frames[i]); got != c.frames[i+1] {
						t.Errorf("%q drew %q, want %q", c.frames[i], got, c.frames[i+1])
					}
				}
			})
			if got := line.Violations(); len(got) > 0 {
				t.Errorf("violations: %v", got)
			}
		})
	}
}

func FuzzLineSurvivesAnyBytes(f *testing.F) {
	for _, seed := range []string{
		readPV, cplFrame("XRU0003ED03EC"), "\x02011R01007\x03E1\r", ":010303000001F8\r\n", "\x0501\r\n\x02 1, 4,30, 1,\x03C0\r\n",
		unhex("01 03 0100 0008 45F0"), unhex("1234 0000 0006 01 04 0066 0002"), unhex("0000 0000 0000"),
	} {
		f.Add(seed)
	}
	devices := []*sim.Device{sim.FP93(1), sim.KP1000(1), sim.DMC10(1, 4), sim.KR(1, 6), sim.SDC40A(2)}
	f.Fuzz(func(t *testing.T, data string) {
		for _, p := range []sim.Protocol{sim.ModbusRTU, sim.ModbusASCII, sim.ModbusTCP, sim.Shimaden, sim.CPL, sim.ChinoPrivate} {
			line := sim.NewLine(p, devices...)
			onPipe(t, line, func(t *testing.T, conn net.Conn) {
				ask(t, conn, data[:min(len(data), 2000)])
				if _, open := line.Connections(); open != 1 {
					t.Errorf("%s hung up", p)
				}
			})
		}
	})
}
