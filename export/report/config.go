// This file holds the [report] configuration table and the options for writing a report.

package report

import (
	"fmt"
	"time"
)

// Config is the [report] table.
type Config struct {
	// Dir receives the report and the samples of each batch that ends. The default is "reports" in the data folder.
	Dir string `toml:"dir,path"`
	// Formats lists what is written to Dir. An empty list writes nothing.
	Formats []string `toml:"formats"`
	// Font is the file that supplies a PDF's Chinese characters. If empty, the system's fonts are searched.
	Font string `toml:"font,path"`
}

// samplesFormat names the raw samples in Config.Formats.
const samplesFormat = "csv"

// SetDefaults asks for a PDF and the samples.
func (c *Config) SetDefaults() { c.Formats = []string{string(PDF), samplesFormat} }

// Validate reports every format that cannot be written.
func (c *Config) Validate(problem func(key, message string)) {
	for _, name := range c.Formats {
		if _, err := ParseFormat(name); err != nil && name != samplesFormat {
			problem("formats", fmt.Sprintf(`%q is not a format; use "pdf", "html", "json" or "csv"`, name))
		}
	}
}

// Options say how a report is written.
type Options struct {
	Language string         // "zh", or English for anything else
	Zone     *time.Location // of every time shown; nil is UTC
	Font     string         // as Config.Font
	Site     string
	Version  string // of looplog
}
