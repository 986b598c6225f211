//go:build !linux

package line

func openSerial(s Settings) (*port, error) { return openPortable(s) }

// useSystem has nothing to add here.
func (*port) useSystem() {}
