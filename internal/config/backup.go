package config

// Backup is the [backup] table: copies of the store on a schedule.
type Backup struct {
	Dir      string `toml:"dir,required,path"`
	Schedule string `toml:"schedule"`
	Keep     int    `toml:"keep"` // the newest copies; 0 keeps all
}

// SetDefaults gives the keys that may be left out.
func (b *Backup) SetDefaults() { b.Schedule, b.Keep = "30 0 * * *", 7 }

// Validate reports each wrong key.
func (b *Backup) Validate(problem func(key, message string)) {
	if b.Dir == "" {
		problem("dir", "is empty; write a folder, best on another disk")
	}
	if b.Keep < 0 {
		problem("keep", "must be a number of copies, or 0 to keep them all")
	}
}
