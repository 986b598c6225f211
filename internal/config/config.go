// This file holds Config and Load.

// Package config reads the configuration file and reports every mistake in it at once.
// Each package declares and checks its own keys; this one binds them and checks what spans packages.
package config

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"time"
	_ "time/tzdata" // Windows has no zone database

	"looplog/collector"
	"looplog/export/batch"
	"looplog/export/csv"
	"looplog/export/influx"
	"looplog/export/report"
	"looplog/internal/web"
	"looplog/internal/webhook"
)

// Config is a valid configuration with its defaults filled in and its paths absolute.
type Config struct {
	Site      string        `toml:"site"`
	DataDir   string        `toml:"data_dir,path"`
	Timezone  string        `toml:"timezone"`
	Language  string        `toml:"language"`
	Retention time.Duration `toml:"retention"`  // 0 keeps everything
	DiskFloor Size          `toml:"disk_floor"` // free space below which there is a warning

	Buses        []collector.BusConfig `toml:"bus"`
	Influx       []influx.Config       `toml:"influx"`
	CSV          *csv.Config           `toml:"csv"` // nil writes no files
	Batches      []batch.Rule          `toml:"batch"`
	Calibrations []batch.Calibration   `toml:"calibration"`
	Report       report.Config         `toml:"report"`
	HTTP         web.Config            `toml:"http"`
	Backup       *Backup               `toml:"backup"` // nil makes no copies
	Webhooks     []webhook.Config      `toml:"webhook"`
	Log          Log                   `toml:"log"`

	Path   string         // of the file
	Zone   *time.Location // what Timezone names
	Digest string         // of the keys and values, so comments and layout do not count
}

// Load reads a configuration for a command that sends nothing anywhere, so a secret's variable need not be set.
// Its error is a Problems.
func Load(path string) (*Config, error) { return load(path, false) }

// LoadWithSecrets is Load for the service, which needs every secret.
func LoadWithSecrets(path string) (*Config, error) { return load(path, true) }

func load(path string, needSecrets bool) (*Config, error) {
	doc, problem := parseFile(path)
	if problem != nil {
		return nil, Problems{*problem}
	}
	b := newBinder(doc)
	c := &Config{Path: filepath.Join(b.dir, filepath.Base(path)), DataDir: filepath.Join(b.dir, "data")}
	b.bindTable("", doc.root, c)
	if needSecrets {
		b.problems = append(b.problems, b.unsetSecrets...)
	}
	if len(b.problems) > 0 {
		slices.SortStableFunc(b.problems, func(p, q Problem) int {
			return cmp.Or(cmp.Compare(p.File, q.File), cmp.Compare(p.Line, q.Line))
		})
		// A wrong encoding causes other problems, and saving the file as UTF-8 fixes them all, so report it alone.
		if i := slices.IndexFunc(b.problems, func(p Problem) bool { return p.Message == saveAsUTF8Advice }); i >= 0 {
			return nil, b.problems[i : i+1]
		}
		return nil, slices.Compact(b.problems)
	}
	if c.CSV != nil && c.CSV.Dir == "" {
		c.CSV.Dir = filepath.Join(b.dir, "csv")
	}
	c.Digest = b.digest()
	return c, nil
}

// SetDefaults sets the keys that the file may leave out.
func (c *Config) SetDefaults() {
	c.Language = "en"
	c.Zone = time.Local
	c.DiskFloor = 500e6
	c.Site = "looplog"
	if host, err := os.Hostname(); err == nil && host != "" {
		c.Site = host
	}
}

// WritableDirs lists the folders that the service writes to.
func (c *Config) WritableDirs() []string {
	folders := []string{c.DataDir}
	if c.CSV != nil {
		folders = append(folders, c.CSV.Dir)
	}
	if c.Report.Dir != "" {
		folders = append(folders, c.Report.Dir)
	}
	if c.Backup != nil {
		folders = append(folders, c.Backup.Dir)
	}
	if c.Log.File != "" {
		folders = append(folders, filepath.Dir(c.Log.File))
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// ScheduleFunc returns a function that gives the next due time of a schedule, which must be one from the file.
func (c *Config) ScheduleFunc(schedule string) func(after time.Time) time.Time {
	parsed, _ := collector.ParseSchedule(schedule, c.Zone) // Validate has parsed it
	return parsed.Next
}

// BookOptions returns the options for the book of batches.
func (c *Config) BookOptions() batch.Options {
	return batch.Options{Rules: c.Batches, Calibrations: c.Calibrations, Zone: c.Zone}
}

// ReportOptions returns how the given version of looplog is to write a report.
func (c *Config) ReportOptions(version string) report.Options {
	return report.Options{Language: c.Language, Zone: c.Zone, Font: c.Report.Font, Site: c.Site, Version: version}
}

// DestinationNames lists the names of the [[influx]] tables.
func (c *Config) DestinationNames() []string {
	names := make([]string, len(c.Influx))
	for i, destination := range c.Influx {
		names[i] = destination.Name
	}
	return names
}
