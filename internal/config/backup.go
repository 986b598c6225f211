// This file holds the [backup] table.

package config

// Backup is the [backup] table: copies of the store on a schedule.
type Backup struct {
	Dir      string `toml:"dir,required,path"`
	Schedule string `toml:"schedule"`
	Keep     int    `toml:"keep"` // how many of the newest copies to keep; 0 keeps all
}

// SetDefaults sets the keys that may be left out.
func (b *Backup) SetDefaults() {
	b.Schedule = "30 0 * * *"
	b.Keep = 7
}

// Validate reports each wrong key.
func (b *Backup) Validate(problem func(key, message string)) {
	if b.Dir == "" {
		problem("dir", "is empty; write a folder, best on another disk")
	}
	if b.Keep < 0 {
		problem("keep", "must be a number of copies, or 0 to keep them all")
	}
}
