package influx

import (
	"slices"
	"testing"
	"time"
)

func TestWrongKeysAreNamed(t *testing.T) {
	for key, change := range map[string]func(*Config){
		"url":        func(c *Config) { c.URL = "127.0.0.1:8086" },
		"bucket":     func(c *Config) { c.Bucket = "" },
		"token_file": func(c *Config) { c.Token, c.TokenFile = "a", "b" },
		"token":      func(c *Config) { c.Token = "a\nb" },
		"ca_file":    func(c *Config) { c.CAFile = "ca.pem" },
		"server":     func(c *Config) { c.Server = "influx" },
		"timeout":    func(c *Config) { c.Timeout = time.Millisecond },
	} {
		c := configFor("http://127.0.0.1:8086/")
		change(&c)
		var got []string
		c.Validate(func(key, _ string) { got = append(got, key) })
		if !slices.Equal(got, []string{key}) {
			t.Errorf("got %q, want %q", got, key)
		}
	}
}
