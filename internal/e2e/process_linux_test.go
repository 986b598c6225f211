// This file builds the looplog binary, and starts, awaits and stops its processes.

package e2e

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"looplog/internal/testenv"
)

var binaryFlag = flag.String("binary", "", "test the looplog at this absolute `path` instead of building one")

var buildDir string

func TestMain(m *testing.M) {
	defer func() { os.RemoveAll(buildDir) }()
	m.Run()
}

var buildOnce = sync.OnceValues(func() (path string, err error) {
	if *binaryFlag != "" {
		return *binaryFlag, nil
	}
	// go test reuses a result until a file that the test looked at changes, so look at all of the source.
	for _, folder := range []string{"cmd", "collector", "deploy", "export", "internal", "protocol", "storage"} {
		if err := filepath.WalkDir("../../"+folder, func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return "", err
		}
	}
	if buildDir, err = os.MkdirTemp("", "looplog-e2e-"); err != nil {
		return "", err
	}
	path = filepath.Join(buildDir, "looplog")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", path, "looplog/cmd/looplog")
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building looplog: %w\n%s", err, output)
	}
	return path, nil
})

func binaryPath(t testing.TB) string {
	t.Helper()
	testenv.SkipIfShort(t, "the built looplog")
	path, err := buildOnce()
	must(t, err)
	return path
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// syncBuffer is output that can be read while it is being written.
type syncBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// process is one run of a program. It does not outlive its test.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr syncBuffer
	exited         chan struct{}
}

// launch starts looplog in a working folder.
func launch(t testing.TB, dir string, args ...string) *process {
	t.Helper()
	return launchCommand(t, dir, exec.Command(binaryPath(t), args...))
}

func launchCommand(t testing.TB, dir string, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Dir = dir
	cmd.Stdout = &p.stdout
	cmd.Stderr = &p.stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // for a test binary that times out
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // the exit code is read from ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		log := p.stderr.String()
		if strings.Contains(log, "panic") || strings.Contains(log, "DATA RACE") {
			t.Errorf("%s crashed:\n%s", p, log)
		} else if t.Failed() && log != "" {
			t.Logf("%s ended its log with:\n%s", p, log[max(0, len(log)-3000):])
		}
	})
	return p
}

func (p *process) String() string { return "looplog " + strings.Join(p.cmd.Args[1:], " ") }

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// await waits for a condition, and fails if the process ends first.
func (p *process) await(what string, done func() bool) {
	p.t.Helper()
	testenv.Eventually(p.t, what, func() bool {
		if p.hasExited() {
			p.t.Fatalf("%s ended (%v) before %s", p, p.cmd.ProcessState, what)
		}
		return done()
	})
}

// wait returns the exit code.
func (p *process) wait() int {
	p.t.Helper()
	testenv.Eventually(p.t, p.String()+" ends", p.hasExited)
	return p.cmd.ProcessState.ExitCode()
}

// mustSucceed waits for exit code 0 and returns the standard output.
func (p *process) mustSucceed() string {
	p.t.Helper()
	if code := p.wait(); code != 0 {
		p.t.Fatalf("%s: exit %d\n%s", p, code, cmp.Or(p.stderr.String(), p.stdout.String()))
	}
	return p.stdout.String()
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.exited
}

// stop sends a signal, which must end the process cleanly and in the promised time.
func (p *process) stop(signal syscall.Signal) {
	p.t.Helper()
	const maxStopTime = 5 * time.Second
	loadDelay := measureLoadDelay(p.t)
	start := time.Now()
	must(p.t, p.cmd.Process.Signal(signal))
	p.mustSucceed()
	took := time.Since(start)
	delay := loadDelay()
	if took > maxStopTime+delay {
		p.t.Errorf("%s took %v to stop, of which the machine's load explains %v", p, took, delay)
	}
}

// measureLoadDelay measures how much time other work on this machine takes from a program that wakes often and syncs
// a little each time. Promised times are extended by that. The function that it returns ends the measurement.
func measureLoadDelay(t testing.TB) func() time.Duration {
	t.Helper()
	const sleepTime = 20 * time.Millisecond
	const normalDelay = 5 * time.Millisecond
	file, err := os.Create(filepath.Join(t.TempDir(), "probe"))
	must(t, err)
	done := make(chan struct{})
	result := make(chan time.Duration, 1)
	go func() {
		defer file.Close()
		var delay time.Duration
		for {
			start := time.Now()
			time.Sleep(sleepTime)
			_, _ = file.Write([]byte{0}) // a failure only makes the test stricter
			_ = file.Sync()
			delay += max(0, time.Since(start)-sleepTime-normalDelay)
			select {
			case <-done:
				result <- delay
				return
			default:
			}
		}
	}()
	end := sync.OnceValue(func() time.Duration {
		close(done)
		return <-result
	})
	t.Cleanup(func() { end() })
	return end
}
