//go:build !linux

// This file opens serial ports on systems other than Linux.

package line

func openSerial(s Settings) (*port, error) { return openPortable(s) }

// enableSyscalls has nothing to add here.
func (*port) enableSyscalls() {}
