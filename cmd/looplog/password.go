// This file holds the password command, which makes a password hash or a token for the web page.

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"looplog/internal/web"
)

func init() {
	register(command{"password", groupRun, "Make the page's password hash, or a token for a script.",
		func() any { return &passwordCommand{} }})
}

type passwordCommand struct {
	Token bool `help:"Make a token for a script instead."`
}

func (*passwordCommand) Help() string {
	return `Asks for a password, or reads one line from standard input, and prints the line to put under [http].
It changes no file.

Example:

	looplog password
	looplog password --token`
}

func (c *passwordCommand) Run(ctx context.Context, a *app) error {
	if c.Token {
		token, hash := web.NewToken()
		fmt.Fprintln(a.stderr, "Keep the token, which is shown only now. "+
			"Put the second line under [http], or add its hash to the list there.")
		_, err := fmt.Fprintf(a.stdout, "Authorization: Bearer %s\ntoken_hashes = [%q]\n", token, hash)
		return err
	}
	password, err := readNewPassword(ctx, a)
	if err != nil {
		return err
	}
	hash, err := web.HashPassword(password)
	if err != nil {
		return usageError{err}
	}
	fmt.Fprintln(a.stderr, "Put this line under [http]:")
	_, err = fmt.Fprintf(a.stdout, "password_hash = %q\n", hash)
	return err
}

// readNewPassword asks twice on a terminal, and otherwise reads a line.
func readNewPassword(ctx context.Context, a *app) (string, error) {
	if !isTerminal(a.stdin) {
		line, err := bufio.NewReader(io.LimitReader(a.stdin, 1024)).ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return "", fmt.Errorf("read the password: %w", err)
		}
		return strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n"), nil // PowerShell's pipes add a BOM
	}
	password, err := promptWithoutEcho(ctx, a, "New password: ")
	if err != nil {
		return "", err
	}
	again, err := promptWithoutEcho(ctx, a, "The same again: ")
	if err == nil && again != password {
		err = usageErrorf("the two passwords differ; try again")
	}
	return password, err
}

// promptWithoutEcho reads a line without echo, and restores the terminal's echo when interrupted.
func promptWithoutEcho(ctx context.Context, a *app, prompt string) (string, error) {
	fd := int(a.stdin.(*os.File).Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", fmt.Errorf("read the password: %w", err)
	}
	fmt.Fprint(a.stderr, prompt)
	defer fmt.Fprintln(a.stderr)
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(fd)
		done <- err
	}()
	select {
	case err := <-done:
		return string(typed), err
	case <-ctx.Done():
		return "", errors.Join(ctx.Err(), term.Restore(fd, state))
	}
}
