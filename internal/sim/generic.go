package sim

var generic = &model{
	name:        "modbus",
	protocols:   []Protocol{ModbusRTU, ModbusASCII, ModbusTCP},
	tables:      []Table{Coil, Discrete, Holding, Input},
	maxWords:    always(125),
	maxBits:     2000,
	show:        func(*Device, int, Loop) {},
	setDecimals: func(*Device, int, int) {},
	setUnit:     func(*Device, int, string) {},
}

// Modbus returns a standard Modbus device with no addresses. Set defines them; a read that touches any other
// draws exception 02.
func Modbus(address int) *Device { return newDevice(generic, address, 0) }
