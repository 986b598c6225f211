// This file holds the Source for the Modbus protocols.

package table

import (
	"context"

	"looplog/collector/instrument"
	"looplog/protocol/modbus"
)

// The Modbus exception codes that mean that an instrument lacks what was asked for, not that it has a fault.
const (
	IllegalFunction = 0x01
	IllegalAddress  = 0x02
	IllegalValue    = 0x03
)

type modbusSource struct {
	client *modbus.Client
	mode   modbus.Mode
}

// Modbus returns the source for a link in one of the Modbus protocols.
func Modbus(link instrument.Link) Source {
	mode := modbus.RTU
	switch link.Protocol {
	case instrument.ModbusASCII:
		mode = modbus.ASCII
	case instrument.ModbusTCP:
		mode = modbus.TCP
	}
	return &modbusSource{client: modbus.NewClient(link.Conn, mode, link.Address), mode: mode}
}

func (*modbusSource) Begin(context.Context) error { return nil }

func (s *modbusSource) Fetch(ctx context.Context, b *Block) ([]uint16, error) {
	return s.client.Read(ctx, modbusTable(b.Start), b.Start.Wire(), b.Count)
}

func (s *modbusSource) Cost(b *Block) instrument.Cost {
	return instrument.Cost{Requests: 1, Bytes: modbus.Bytes(s.mode, modbusTable(b.Start), b.Count)}
}

func modbusTable(a Addr) modbus.Table {
	switch a.Bank() {
	case Coil:
		return modbus.Coils
	case Discrete:
		return modbus.Discrete
	case Input:
		return modbus.Input
	case Extended:
		return modbus.Chino
	}
	return modbus.Holding
}

// Reference returns the reference number that CHINO's manuals use for a Modbus address, such as 30101.
func Reference(a Addr) int {
	return int(a.Wire()) + map[Addr]int{Coil: 1, Discrete: 10001, Input: 30001, Holding: 40001, Extended: 50001}[a.Bank()]
}
