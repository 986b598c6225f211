// This file parses port names and character formats, derives wire times from them, and lists the serial ports.

package line

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"
)

const networkPrefix = "tcp://"

// IsNetwork reports whether a port is a TCP address. The scheme may be in any case.
func IsNetwork(port string) bool {
	return len(port) >= len(networkPrefix) && strings.EqualFold(port[:len(networkPrefix)], networkPrefix)
}

// networkAddress returns the host:port of a tcp:// port.
func networkAddress(port string) (string, error) {
	address := strings.TrimSuffix(port[len(networkPrefix):], "/")
	host, service, err := net.SplitHostPort(address)
	if number, numberErr := strconv.ParseUint(service, 10, 16); err != nil || numberErr != nil || host == "" || number == 0 {
		return "", fmt.Errorf("%q needs a host and a port number, as in \"tcp://192.0.2.10:502\"", port)
	}
	return address, nil
}

// windowsName turns `com12`, `COM12:` and `\\.\COM12` into `COM12`. Other names only lose that prefix.
func windowsName(port string) string {
	name := strings.TrimPrefix(port, `\\.\`)
	number, ok := strings.CutPrefix(strings.TrimSuffix(strings.ToUpper(name), ":"), "COM")
	if _, err := strconv.ParseUint(number, 10, 16); ok && err == nil {
		return "COM" + number
	}
	return name
}

// serialMode parses a speed and a format such as "8N1".
func serialMode(baud int, format string) (*serial.Mode, error) {
	if baud <= 0 {
		return nil, fmt.Errorf("%d is no speed: write one such as 9600", baud)
	}
	f := strings.ToUpper(format)
	if len(f) != 3 || f[0] != '7' && f[0] != '8' || !strings.Contains("NEO", f[1:2]) || f[2] != '1' && f[2] != '2' {
		return nil, fmt.Errorf("%q is no format: write 7 or 8 data bits, parity N, E or O, and 1 or 2 stop bits, as in \"8N1\"", format)
	}
	mode := &serial.Mode{BaudRate: baud, DataBits: int(f[0] - '0')}
	switch f[1] {
	case 'E':
		mode.Parity = serial.EvenParity
	case 'O':
		mode.Parity = serial.OddParity
	}
	if f[2] == '2' {
		mode.StopBits = serial.TwoStopBits
	}
	return mode, nil
}

// CharTime returns how long one character takes on the wire, or 0 if the speed or the format is not valid.
func CharTime(baud int, format string) time.Duration {
	mode, err := serialMode(baud, format)
	if err != nil {
		return 0
	}
	bits := 1 + mode.DataBits + 1
	if mode.Parity != serial.NoParity {
		bits++
	}
	if mode.StopBits == serial.TwoStopBits {
		bits++
	}
	return time.Duration(bits) * time.Second / time.Duration(baud)
}

// FrameGap returns the silence that separates binary frames: 3.5 characters, and at least 1.75 ms.
func FrameGap(char time.Duration) time.Duration {
	if char == 0 {
		return 0
	}
	return max(char*7/2, 1750*time.Microsecond)
}

// Ports lists the machine's serial ports.
func Ports() ([]string, error) {
	ports, err := serial.GetPortsList()
	if err != nil {
		return nil, fmt.Errorf("list the serial ports: %w", err)
	}
	return ports, nil
}
