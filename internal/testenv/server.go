// This file starts, stops and calls a server process on a loopback port.

package testenv

import (
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// server is a real program on a loopback port that it keeps across restarts. It ends with the test.
type server struct {
	URL string

	t              testing.TB
	dir            string
	command        func() *exec.Cmd
	readyPath      string
	user, password string
	process        *os.Process
	exited         chan struct{}
}

func newServer(t testing.TB, readyPath string) (s *server, address string) {
	address = freeAddress(t)
	s = &server{URL: "http://" + address, t: t, dir: t.TempDir(), readyPath: readyPath}
	t.Cleanup(func() { s.stopWith(syscall.SIGKILL) })
	return s, address
}

func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// Start runs the program on the same port and data, and waits until it answers.
func (s *server) Start() {
	s.t.Helper()
	output, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		s.t.Fatal(err)
	}
	defer output.Close()
	cmd := s.command()
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	exited := make(chan struct{})
	s.process = cmd.Process
	s.exited = exited
	go func() {
		_ = cmd.Wait() // it ends by a signal
		close(exited)
	}()
	Eventually(s.t, cmd.Path+" answers", func() bool {
		select {
		case <-exited:
			log, _ := os.ReadFile(output.Name())
			s.t.Fatalf("%s ended:\n%s", cmd.Path, log)
		default:
		}
		_, status, err := s.request(s.readyPath, nil)
		return err == nil && status/100 == 2
	})
}

// Stop ends the program cleanly. It does nothing to one that is stopped.
func (s *server) Stop() { s.stopWith(syscall.SIGTERM) }

// Kill ends the program at once.
func (s *server) Kill() { s.stopWith(syscall.SIGKILL) }

func (s *server) stopWith(signal os.Signal) {
	if s.process == nil {
		return
	}
	if s.process.Signal(signal) != nil {
		_ = s.process.Kill() // Windows has no other signal
	}
	<-s.exited
	s.process = nil
}

// mustRequest makes a request that must succeed: a POST if there is a form.
func (s *server) mustRequest(path string, form url.Values) []byte {
	s.t.Helper()
	body, status, err := s.request(path, form)
	if err != nil || status/100 != 2 {
		s.t.Fatalf("%s %v: status %d, %v: %s", path, form, status, err, body)
	}
	return body
}

func (s *server) request(path string, form url.Values) (body []byte, status int, err error) {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequest(method, s.URL+path, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, 0, err
	}
	req.Close = true // an idle connection would look like a leak
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if s.user != "" {
		req.SetBasicAuth(s.user, s.password)
	}
	response, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, 0, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	return body, response.StatusCode, err
}
