// This file holds the configuration of a destination.

// Package influx forwards the store to InfluxDB or VictoriaMetrics, from a durable cursor for each destination.
package influx

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"looplog/storage/point"
)

const defaultTimeout = 20 * time.Second

// Config is one [[influx]] table.
type Config struct {
	Name      string        `toml:"name"`       // names the cursor: a new name is sent everything again
	URL       string        `toml:"url,secret"` // may hold a password
	Org       string        `toml:"org"`
	Bucket    string        `toml:"bucket"`
	Token     string        `toml:"token,secret"`
	TokenFile string        `toml:"token_file,path"`
	CAFile    string        `toml:"ca_file,path"`
	Timeout   time.Duration `toml:"timeout"` // of one request
	Server    Server        `toml:"server"`
}

// Server is a kind of destination that needs some lines written its own way.
type Server string

// The servers. Auto writes for InfluxDB 1.8 and 2.x until a reply shows one of the others.
const (
	Auto      Server = "auto"
	InfluxDB3 Server = "influxdb3"       // a field cannot have a tag's name
	Victoria  Server = "victoriametrics" // a text field would be stored as 0
)

// SetDefaults sets the keys that may be left out.
func (c *Config) SetDefaults() {
	c.Name = "influx"
	c.URL = "http://127.0.0.1:8086"
	c.Bucket = "looplog"
	c.Timeout = defaultTimeout
	c.Server = Auto
}

// Validate reports each wrong key. It reads no file: see CheckFiles.
func (c *Config) Validate(problem func(key, message string)) {
	if err := point.CheckPointName(c.Name); err != nil {
		problem("name", err.Error())
	}
	// A variable that is not set stays as written, for the commands that send nothing.
	if u, err := c.parseURL(); err != nil && !strings.Contains(c.URL, "${") {
		problem("url", err.Error())
	} else if err == nil && u.User != nil && c.Token+c.TokenFile != "" {
		problem("url", "holds a user name, and there is a token too; keep one of them")
	} else if err == nil && u.Scheme == "http" && c.CAFile != "" {
		problem("ca_file", "has no effect without TLS; begin url with https://")
	}
	if c.Bucket == "" {
		problem("bucket", "is empty; write the bucket's name, or on InfluxDB 1.8 the database's")
	}
	if c.Token != "" && c.TokenFile != "" {
		problem("token_file", "cannot be used together with token; keep one of them")
	}
	if strings.ContainsFunc(strings.TrimSpace(c.Token), unicode.IsControl) {
		problem("token", "holds a line break or another control character; copy it again")
	}
	if c.Server != Auto && c.Server != InfluxDB3 && c.Server != Victoria {
		problem("server", fmt.Sprintf("%q is not known; write %q, %q or %q", c.Server, Auto, InfluxDB3, Victoria))
	}
	if c.Timeout < 100*time.Millisecond {
		problem("timeout", `is too short; write at least "100ms", such as "20s"`)
	}
}

// CheckFiles says why the token's or the certificate authority's file cannot be used, or returns nil.
func (c *Config) CheckFiles() error {
	_, tokenErr := c.loadToken()
	_, caErr := c.loadRootCAs()
	return errors.Join(tokenErr, caErr)
}

// parseURL parses the URL. Its errors quote none of it, since it may hold a password.
func (c *Config) parseURL() (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(c.URL))
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return nil, errors.New(`must begin with http:// or https:// and name a host, as in "http://127.0.0.1:8086"`)
	case u.RawQuery != "" || u.Fragment != "" || strings.Contains(u.Path, "@"):
		return nil, errors.New("must end before any '?' or '#'; use the keys org, bucket and token")
	}
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), "/api/v2/write")
	u.RawPath = ""
	return u, nil
}

// loadToken returns the credential: the key's, the file's, or "user:password" from the URL.
func (c *Config) loadToken() (string, error) {
	if u, err := c.parseURL(); err == nil && u.User != nil {
		password, _ := u.User.Password()
		return u.User.Username() + ":" + password, nil
	}
	if c.TokenFile == "" {
		return strings.TrimSpace(c.Token), nil
	}
	data, err := os.ReadFile(c.TokenFile)
	if err == nil {
		// Notepad adds a byte-order mark, and PowerShell writes UTF-16.
		data, _, err = transform.Bytes(utf.BOMOverride(encoding.Nop.NewDecoder()), data)
	}
	if err != nil {
		return "", fmt.Errorf("reading token_file: %w", err)
	}
	token := strings.TrimSpace(string(data))
	if token == "" || strings.ContainsFunc(token, unicode.IsControl) {
		return "", fmt.Errorf("token_file %s must hold the token alone, on one line", c.TokenFile)
	}
	return token, nil
}

// loadRootCAs returns the certificates to trust, or nil for the system's.
func (c *Config) loadRootCAs() (*x509.CertPool, error) {
	if c.CAFile == "" {
		return nil, nil
	}
	data, err := os.ReadFile(c.CAFile)
	if err != nil {
		return nil, fmt.Errorf("reading ca_file: %w", err)
	}
	pool := x509.NewCertPool()
	if certificate, err := x509.ParseCertificate(data); err == nil { // DER, as Windows exports it
		pool.AddCert(certificate)
	} else if !pool.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("ca_file %s holds no certificate; it should begin with -----BEGIN CERTIFICATE-----", c.CAFile)
	}
	return pool, nil
}
