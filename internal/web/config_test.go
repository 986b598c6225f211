package web

import (
	"strings"
	"testing"
)

func TestConfigProblemsNameTheKeyAndTheRemedy(t *testing.T) {
	hash := testHash()
	_, token := NewToken()
	for name, c := range map[string]struct {
		cfg  Config
		want string // "key: part of the message", or nothing
	}{
		"the default":               {Config{Listen: DefaultListen}, ""},
		"turned off":                {Config{}, ""},
		"localhost":                 {Config{Listen: "localhost:80"}, ""},
		"IPv6 loopback":             {Config{Listen: "[::1]:80"}, ""},
		"the network with password": {Config{Listen: ":8420", PasswordHash: hash, TokenHashes: []string{token}}, ""},
		"every address":             {Config{Listen: ":8420"}, "listen: needs a password"},
		"0.0.0.0":                   {Config{Listen: "0.0.0.0:8420"}, "listen: looplog password"},
		"one network address":       {Config{Listen: "192.0.2.1:8420"}, "listen: needs a password"},
		"a name like loopback":      {Config{Listen: "127.0.0.1.example:8420"}, "listen: needs a password"},
		"a port alone":              {Config{Listen: "8420"}, "listen: 127.0.0.1:8420"},
		"a URL":                     {Config{Listen: "http://127.0.0.1:8420"}, "listen: not an address"},
		"a port too high":           {Config{Listen: "127.0.0.1:84200"}, "listen: not an address"},
		"a plain password":          {Config{Password: "s3cret-words"}, "password: only as a hash"},
		"a password as the hash":    {Config{PasswordHash: "s3cret-words"}, "password_hash: looplog password"},
		"a token as its hash":       {Config{PasswordHash: hash, TokenHashes: []string{"s3cret-words"}}, "token_hashes: entry 1"},
		"a token that guards none":  {Config{TokenHashes: []string{token}}, "token_hashes: password_hash"},
		"half of TLS":               {Config{TLSCert: "cert.pem"}, ": both tls_cert and tls_key"},
	} {
		var got []string
		c.cfg.Validate(func(key, message string) { got = append(got, key+": "+message) })
		key, part, wrong := strings.Cut(c.want, ": ")
		all := strings.Join(got, "\n")
		if wrong != (len(got) == 1) || len(got) > 1 ||
			!strings.HasPrefix(all, key) || !strings.Contains(all, part) || strings.Contains(all, "s3cret") {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
