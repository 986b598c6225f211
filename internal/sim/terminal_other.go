//go:build !linux

// This file holds the stubs for systems other than Linux, which have no simulated serial ports.

package sim

import (
	"errors"
	"os"
	"time"
)

type terminal struct {
	*os.File
	path string
}

func openTerminal() (*terminal, error) {
	return nil, errors.New("simulated serial ports need Linux; use TCP here")
}

func (*terminal) hasBaud(int) bool { return true }

func sleepExactly(d time.Duration) { time.Sleep(d) }
