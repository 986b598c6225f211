// This file holds the [http] table of the configuration and its validation.

package web

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// DefaultListen is where the page is served unless the configuration says otherwise.
const DefaultListen = "127.0.0.1:8420"

// Config is the [http] table.
type Config struct {
	Listen       string   `toml:"listen"` // "" turns the server off
	PasswordHash string   `toml:"password_hash,secret"`
	TokenHashes  []string `toml:"token_hashes"`
	TLSCert      string   `toml:"tls_cert,path"`
	TLSKey       string   `toml:"tls_key,path"`

	// Password is bound only so that it can be refused with advice.
	Password string `toml:"password,secret"`
}

// SetDefaults sets the defaults of the optional keys.
func (c *Config) SetDefaults() { c.Listen = DefaultListen }

// Validate reports every problem of the table.
func (c *Config) Validate(problem func(key, message string)) {
	if c.Listen != "" {
		c.validateListen(problem)
	}
	if c.Password != "" {
		problem("password",
			"a password is stored only as a hash; run `looplog password` and put the password_hash line that it prints here")
	}
	if _, err := bcrypt.Cost([]byte(c.PasswordHash)); err != nil && c.PasswordHash != "" {
		problem("password_hash", "this is not a password's hash; run `looplog password` and copy the line that it prints")
	}
	for i, hash := range c.TokenHashes {
		if !tokenHashPattern.MatchString(hash) {
			problem("token_hashes",
				fmt.Sprintf("entry %d is not a token's hash; "+
					"run `looplog password --token` and copy the line that it prints", i+1))
		}
	}
	if len(c.TokenHashes) > 0 && c.PasswordHash == "" {
		problem("token_hashes",
			"without a password the page is open and a token protects nothing; run `looplog password` and add password_hash too")
	}
	if (c.TLSCert == "") != (c.TLSKey == "") {
		problem("", "TLS needs both tls_cert and tls_key; give both files, or neither")
	}
}

func (c *Config) validateListen(problem func(key, message string)) {
	host, port, err := net.SplitHostPort(c.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		problem("listen",
			fmt.Sprintf(`%q is not an address and a port; write it as %q, or "" to turn the page off`, c.Listen, DefaultListen))
	case !isLoopback(host) && c.PasswordHash == "":
		problem("listen", fmt.Sprintf("%q lets other computers read the records and change batches, so it needs a password; "+
			"run `looplog password` and add the password_hash line that it prints, or listen on %q", c.Listen, DefaultListen))
	}
}

// validationError joins what Validate finds, for callers that did not load the table from a file.
func (c *Config) validationError() error {
	var all []error
	c.Validate(func(_, message string) { all = append(all, errors.New(message)) })
	return errors.Join(all...)
}

// tlsConfig returns nil when the server speaks plain HTTP.
func (c *Config) tlsConfig() (*tls.Config, error) {
	if c.TLSCert == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("load the certificate: %w; tls_cert and tls_key must be PEM files that belong together", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}

// isLoopback reports whether a host can only mean this computer. It never asks a name server.
func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.Unmap().IsLoopback()
}
