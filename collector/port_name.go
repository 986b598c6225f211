// This file checks the port names in a configuration, and tells when two of them name the same port.

package collector

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"looplog/protocol/line"
)

const (
	tcpPrefix     = "tcp://"
	modbusTCPPort = 502
	portAdvice    = `write a serial port, such as "COM3" or "/dev/ttyUSB0", or an address, such as "tcp://192.0.2.10:502"`
)

var comPort = regexp.MustCompile(`(?i)^(?:[\\/]{2}\.[\\/])?COM0*(\d+):?$`)

// IsNetwork reports whether a port is a TCP address and not a serial port. The scheme may be in any case.
func IsNetwork(port string) bool { return line.IsNetwork(port) }

// CheckPort says why a text cannot name a port, or returns nil. The port need not exist.
// Unlike IsNetwork, it takes "tcp://" in lower case only.
func CheckPort(port string) error {
	if strings.HasPrefix(port, tcpPrefix) {
		_, _, err := splitAddress(port)
		return err
	}
	if strings.TrimSpace(port) == "" {
		return errors.New("the port is empty; " + portAdvice)
	}
	_, address, hasScheme := strings.Cut(port, "://")
	if !hasScheme {
		address = port
	}
	if _, _, err := splitAddress(address); err == nil {
		return fmt.Errorf("%q is not a port; did you mean %q?", port, tcpPrefix+address)
	}
	if _, err := netip.ParseAddr(port); err == nil || hasScheme || strings.TrimSpace(port) != port {
		return fmt.Errorf("%q is not a port; %s", port, portAdvice)
	}
	return nil
}

// splitAddress is stricter than package line, which also takes a trailing slash and any characters in the host.
func splitAddress(port string) (host string, number uint64, err error) {
	host, digits, err := net.SplitHostPort(strings.TrimPrefix(port, tcpPrefix))
	if err == nil {
		number, err = strconv.ParseUint(digits, 10, 16)
	}
	if err != nil || number == 0 || host == "" || strings.ContainsAny(host, `/\ @`) {
		return "", 0, fmt.Errorf(
			`%q is not an address; write a host and a port number from 1 to 65535, such as "tcp://192.0.2.10:502"`, port)
	}
	return host, number, nil
}

// PortKey returns a text that is the same for two spellings of one port: a link and its target, "com12" and
// `\\.\COM12`, or one address written in two ways. It asks no name server.
func PortKey(port string) string {
	if m := comPort.FindStringSubmatch(port); m != nil {
		return "COM" + m[1]
	}
	if !IsNetwork(port) {
		return followLinks(port)
	}
	host, number, err := splitAddress(port)
	if err != nil {
		return port
	}
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.Unmap().String()
	}
	return tcpPrefix + net.JoinHostPort(host, strconv.FormatUint(number, 10))
}

// followLinks follows symbolic links, even to an adapter that is unplugged.
func followLinks(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	const maxLinks = 16
	for range maxLinks {
		if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
			path = filepath.Join(dir, filepath.Base(path))
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = filepath.Clean(target)
	}
	return path
}
