// This file holds the text of the demo's configuration, apart from its buses.

package demo

import (
	_ "embed"
	"os"
	"strings"
	"time"
)

//go:embed batches.toml
var batchRules string

const demoHeader = `# The configuration of ` + "`looplog demo`" + `: a simulated heat-treatment shop. No instrument here is real.
# This part is yours to edit, and the demo keeps it.

site = "simulated-plant"
language = "en"                  # or "zh"

`

func freshDemoConfig(now time.Time) string {
	return demoHeader + strings.ReplaceAll(batchRules, "DUE", now.AddDate(0, 9, 0).Format(time.DateOnly))
}

// configTables returns the demo's [http] and [[influx]] tables.
func (o Options) configTables() string {
	text := "\n[http]\nlisten = " + quoteTOML(o.Listen) + "\n"
	if o.PasswordHash != "" {
		text += "password_hash = " + quoteTOML(o.PasswordHash) + "\n"
	}
	if o.Influx == "" {
		return text
	}
	text += "\n[[influx]]\nname = \"demo\"\nurl = " + quoteTOML(o.Influx) + "\n"
	text += "org = " + quoteTOML(o.InfluxOrg) + "\nbucket = " + quoteTOML(o.InfluxBucket) + "\n"
	if os.Getenv("INFLUX_TOKEN") != "" {
		text += "token = \"${INFLUX_TOKEN}\"\n"
	}
	return text
}
