package demo

import (
	_ "embed"
	"os"
	"strings"
	"time"
)

//go:embed batches.toml
var batchRules string

const demoHead = `# The configuration of ` + "`looplog demo`" + `: a simulated heat-treatment shop. No instrument here is real.
# This part is yours to edit, and the demo keeps it.

site = "simulated-plant"
language = "en"                  # or "zh"

`

func freshDemoConfig(now time.Time) string {
	return demoHead + strings.ReplaceAll(batchRules, "DUE", now.AddDate(0, 9, 0).Format(time.DateOnly))
}

// tables returns the demo's [http] and [[influx]] tables.
func (o Options) tables() string {
	text := "\n[http]\nlisten = " + quote(o.Listen) + "\n"
	if o.PasswordHash != "" {
		text += "password_hash = " + quote(o.PasswordHash) + "\n"
	}
	if o.Influx == "" {
		return text
	}
	text += "\n[[influx]]\nname = \"demo\"\nurl = " + quote(o.Influx) + "\n"
	text += "org = " + quote(o.InfluxOrg) + "\nbucket = " + quote(o.InfluxBucket) + "\n"
	if os.Getenv("INFLUX_TOKEN") != "" {
		text += "token = \"${INFLUX_TOKEN}\"\n"
	}
	return text
}
