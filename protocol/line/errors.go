// This file holds the errors of an exchange, with their causes and the advice that the user is given for each.

package line

import "fmt"

// Cause is the likely reason why no usable answer came.
type Cause int

// The causes. Up to OtherMaster, a later one is more specific than an earlier one; the rest concern the port.
const (
	Silence      Cause = iota + 1 // nothing came
	EchoOnly                      // nothing but the request itself came back
	WrongReply                    // valid frames came, but none that answers the request
	Noise                         // bytes came that make no whole frame
	TooLate                       // the station's replies came after the timeout
	BadChecksum                   // the reply came damaged
	OtherMaster                   // something else sends unasked, such as a KP1000 in TRANS mode
	Missing                       // there is no such serial port
	Busy                          // another program holds the serial port
	NoPermission                  // the user may not open the serial port
	Unusable                      // the port is no serial port, or does not take the settings
	Refused                       // the host refuses the connection
	Unreachable                   // the host cannot be found or does not answer
	Lost                          // the adapter was unplugged, or the connection broke
)

var causes = [...]struct{ name, advice string }{
	Silence:      {"silence", "nothing answered; check the power, the wiring (try swapping A and B), and the address, protocol, baud and format"},
	EchoOnly:     {"echo only", "the adapter hands back each request but nothing answered; check the power, the wiring, and the address, protocol, baud and format"},
	WrongReply:   {"wrong reply", "frames came, but from another address or not of the size asked for; check the address and the model, and that nothing else polls this line"},
	Noise:        {"noise", "bytes came but no whole frame with a good checksum; check the baud, format and protocol, the wiring and the termination"},
	TooLate:      {"late replies", "the instrument answers after the time-out; raise timeout"},
	BadChecksum:  {"bad checksums", "replies came damaged; check the format, the shield and the termination, and that no two instruments share the address"},
	OtherMaster:  {"another master", "something on this line sends unasked, as a CHINO KP1000 does in TRANS mode; set COM KIND = COM on its panel"},
	Missing:      {"port missing", "no such port; plug the adapter in, or run `looplog discover` to list the ports"},
	Busy:         {"port busy", "another program is using it; stop that program, or the looplog service if it is running"},
	NoPermission: {"no permission", "this user may not open the port; on Linux add the user to the dialout group and log in again"},
	Unusable:     {"port unusable", "check the port's name, baud and format"},
	Refused:      {"connection refused", "check the port number, and that no other program holds the instrument's only connection"},
	Unreachable:  {"host unreachable", "check the host's address, the cable and the firewall"},
	Lost:         {"port lost", "the adapter was unplugged or the connection broke; check the cable, and that no other program holds the instrument's only connection"},
}

// String returns the cause in a word or two.
func (c Cause) String() string {
	if c < Silence || c > Lost {
		return fmt.Sprintf("cause %d", int(c))
	}
	return causes[c].name
}

// OfPort reports whether the port has failed, which says nothing about any one device.
func (c Cause) OfPort() bool { return c >= Missing }

// Error is an exchange that brought no usable answer. Its text names the cause and what to check.
type Error struct {
	Cause Cause
	Port  string
	Err   error // the detail, if there is any
}

// Error implements error.
func (e *Error) Error() string {
	text := e.Cause.String()
	if e.Port != "" {
		text += " on " + e.Port
	}
	if e.Err != nil {
		text += " (" + e.Err.Error() + ")"
	}
	if e.Cause == Silence && IsNetwork(e.Port) {
		return text + ": the host took the connection but nothing answered; check the address, the protocol and the port number, " +
			"and behind a device server the power, the wiring, the baud and the format"
	}
	if e.Cause >= Silence && e.Cause <= Lost {
		text += ": " + causes[e.Cause].advice
	}
	return text
}

// Unwrap returns the detail.
func (e *Error) Unwrap() error { return e.Err }

// Refusal is an instrument's answer that it will not give what was asked.
type Refusal struct {
	// Code is the number that the manual prints: hexadecimal in Modbus and Shimaden, decimal in CPL and CHINO's
	// protocol.
	Code int
	Text string // such as "exception 02 (no such address)"
}

// Error implements error.
func (r *Refusal) Error() string { return "the instrument refused the request: " + r.Text }
