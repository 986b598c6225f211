package main

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"looplog/internal/config"
)

func TestPasswordAndTokenLinesOpenThePageToTheNetwork(t *testing.T) {
	var line, advice bytes.Buffer
	if code := execute(t.Context(), []string{"password"}, strings.NewReader("炉子 furnace 7\r\n"), &line, &advice); code != 0 {
		t.Fatalf("exit %d: %s", code, &advice)
	}
	header, tokenLine, _ := strings.Cut(mustRun(t, "password", "--token"), "\n")
	cfg, err := config.Load(writeConfig(t, "[http]\nlisten = \":8420\"\n"+line.String()+tokenLine))
	if err != nil {
		t.Fatal(err)
	}
	if err := bcrypt.CompareHashAndPassword([]byte(cfg.HTTP.PasswordHash), []byte("炉子 furnace 7")); err != nil {
		t.Error(err)
	}
	token, ok := strings.CutPrefix(header, "Authorization: Bearer ")
	if !ok || strings.Contains(tokenLine, token) || len(cfg.HTTP.TokenHashes) != 1 {
		t.Errorf("got %q and %q", header, tokenLine)
	}
}

func TestAPasswordThatIsTooShortOrLongOrNotUTF8IsRefused(t *testing.T) {
	for _, password := range []string{"", "seven77\n", strings.Repeat("x", 73), "\xc2\xaf\xd7\xd3 furnace"} {
		var stdout, stderr bytes.Buffer
		code := execute(t.Context(), []string{"password"}, strings.NewReader(password), &stdout, &stderr)
		if code != exitUsage || stdout.Len() > 0 {
			t.Errorf("%q: exit %d: %s%s", password, code, &stdout, &stderr)
		}
	}
}
