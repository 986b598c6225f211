// This file simulates a generic Modbus device.

package sim

import "math/rand/v2"

var generic = &model{
	name:        "modbus",
	protocols:   []Protocol{ModbusRTU, ModbusASCII, ModbusTCP},
	tables:      []Table{Coil, Discrete, Holding, Input},
	maxWords:    fixedLimit(125),
	maxBits:     2000,
	show:        func(*Device, int, Loop) {},
	setDecimals: func(*Device, int, int) {},
	setUnit:     func(*Device, int, string) {},
}

// Modbus returns a standard Modbus device with no addresses. Set defines them; a read that touches any other
// gets exception 02.
func Modbus(address int) *Device { return newDevice(generic, address, 0) }

// RandomWalk defines the first count holding registers, and moves each a few counts up or down before every request,
// like a noisy temperature in tenths of a degree. Call it before serving the device.
func (d *Device) RandomWalk(count int, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	for address := range count {
		d.Set(Holding, address, 2000+random.IntN(6000))
	}
	d.Refresh = func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		for address := range count {
			move := 1 + random.IntN(3)
			old := d.word(Holding, address)
			if old > 12000 || old > 200 && random.IntN(2) == 0 {
				move = -move
			}
			d.put(Holding, address, old+move)
		}
	}
}
