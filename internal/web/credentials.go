// This file hashes passwords and creates API tokens.

package web

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
)

const (
	minPasswordLength = 8  // characters
	maxPasswordBytes  = 72 // all that bcrypt reads
)

var tokenHashPattern = regexp.MustCompile(`^sha256:[0-9a-f]{64}$`)

// HashPassword returns the value of password_hash for a password.
func HashPassword(password string) (string, error) {
	switch {
	case !utf8.ValidString(password):
		return "", errors.New("the password is not UTF-8 text, so a browser could not send it; use letters, digits and signs")
	case utf8.RuneCountInString(password) < minPasswordLength:
		return "", fmt.Errorf("the password is too short; use at least %d characters", minPasswordLength)
	case len(password) > maxPasswordBytes:
		return "", fmt.Errorf("the password is too long; use at most %d bytes", maxPasswordBytes)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// NewToken returns a random token for a script, and the entry of token_hashes that matches it.
func NewToken() (token, hash string) {
	token = "looplog_" + rand.Text()
	return token, hashToken(token)
}

// hashToken needs no salt or stretching, because a token holds 128 random bits.
func hashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return "sha256:" + hex.EncodeToString(sum[:])
}
