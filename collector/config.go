// This file holds the configuration of a bus and its devices.

package collector

import (
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// BusConfig is a [[bus]] table. Validate fills in what it leaves to the models' factory settings.
type BusConfig struct {
	Name     string              `toml:"name,required"`
	Port     string              `toml:"port,required"`
	Protocol instrument.Protocol `toml:"protocol"`
	Baud     int                 `toml:"baud"`
	Format   string              `toml:"format"`
	Timeout  time.Duration       `toml:"timeout"` // 0 leaves it to each device's model
	Retries  int                 `toml:"retries"`
	Schedule string              `toml:"schedule"`
	Devices  []DeviceConfig      `toml:"device"`
}

// DeviceConfig is a [[bus.device]] table. The bus's Validate fills in its schedule and timeout.
type DeviceConfig struct {
	Name     string        `toml:"name,required"`
	Model    string        `toml:"model,required"`
	Address  int           `toml:"address,required"`
	Schedule string        `toml:"schedule"`
	Timeout  time.Duration `toml:"timeout"`
	Unit     string        `toml:"unit"`

	Options instrument.Options // the model's own keys
}

// SetDefaults sets the defaults that do not depend on the models.
func (c *BusConfig) SetDefaults() {
	c.Retries = 2
	c.Schedule = "@every 1s"
}

// ExtraKeys returns the model's own keys, or nil if there is no such model.
func (d *DeviceConfig) ExtraKeys() any {
	model, ok := models.Find(d.Model)
	if !ok {
		return nil
	}
	if d.Options == nil {
		d.Options = model.NewOptions()
	}
	return d.Options
}

// Points lists every point that a device of this bus may give, "online" first. It returns nil for an unknown model.
func (c *BusConfig) Points(d DeviceConfig) []instrument.Point {
	if d.Options == nil {
		return nil
	}
	return append([]instrument.Point{{Name: point.Online, Kind: point.KindBool}}, d.Options.Points(c.link(d))...)
}

// link describes how to reach a device. It leaves Conn unset.
func (c *BusConfig) link(d DeviceConfig) instrument.Link {
	return instrument.Link{Protocol: c.Protocol, Address: d.Address, Network: IsNetwork(c.Port), Format: c.Format, Unit: d.Unit}
}

func (c *BusConfig) lineSettings() line.Settings {
	return line.Settings{Port: c.Port, Baud: c.Baud, Format: c.Format}
}
