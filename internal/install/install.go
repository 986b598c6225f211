// Package install registers looplog with systemd or the Windows service manager, and answers that manager's calls.
package install

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"strings"

	system "github.com/kardianos/service"

	"looplog/deploy"
	"looplog/internal/config"
)

// serviceName is the name of the service, and on Linux of its user and group.
const serviceName = "looplog"

// Unit returns the systemd unit that runs this program on a configuration.
func Unit(cfg *config.Config) (string, error) {
	program, err := os.Executable()
	if err != nil {
		return "", fmt.Errorf("finding this program's own path: %w", err)
	}
	return deploy.Unit(program, cfg.Path, cfg.WritableDirs()), nil
}

// Install registers this program to run on a configuration from every boot on, and again after a failure.
func Install(ctx context.Context, cfg *config.Config) error {
	settings := serviceConfig()
	settings.Arguments = []string{"run", "-c", cfg.Path}
	manager, err := newManager(nil, settings)
	if err != nil {
		return err
	}
	if runtime.GOOS == "linux" {
		if settings.Option["SystemdScript"], err = Unit(cfg); err != nil {
			return err
		}
		if err := prepareUser(ctx, cfg); err != nil {
			return err
		}
	}
	return wrapWithAdvice("install", manager.Install())
}

// Control does "start", "stop" or "uninstall" to the installed service. Uninstalling stops it first.
func Control(action string) error {
	manager, err := newManager(nil, serviceConfig())
	if err != nil {
		return err
	}
	if state, _ := manager.Status(); action == "uninstall" && state == system.StatusRunning {
		if err := manager.Stop(); err != nil {
			return wrapWithAdvice("stop", err)
		}
	}
	actions := map[string]func() error{"start": manager.Start, "stop": manager.Stop, "uninstall": manager.Uninstall}
	return wrapWithAdvice(action, actions[action]())
}

// StartedByWindows reports whether the Windows service manager started this process.
func StartedByWindows() bool { return runtime.GOOS == "windows" && !system.Interactive() }

// RunForWindows calls run on behalf of the Windows service manager, which ends its context.
// If run fails it returns without reporting a stop, which is what makes Windows restart the service.
func RunForWindows(ctx context.Context, run func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	hooks := &stopHook{cancel: cancel, stopped: make(chan struct{})}
	manager, err := newManager(hooks, serviceConfig())
	if err != nil {
		return err
	}
	managerDone := make(chan error, 1)
	go func() {
		managerDone <- manager.Run()
		cancel()
	}()
	err = run(ctx)
	close(hooks.stopped)
	if ctx.Err() == nil {
		return err
	}
	return errors.Join(err, <-managerDone)
}

// stopHook answers the Windows service manager: Stop cancels the run and waits for it to end.
type stopHook struct {
	cancel  context.CancelFunc
	stopped chan struct{}
}

func (*stopHook) Start(system.Service) error { return nil }

func (h *stopHook) Stop(system.Service) error {
	h.cancel()
	<-h.stopped
	return nil
}

func serviceConfig() *system.Config {
	return &system.Config{
		Name:        serviceName,
		DisplayName: "looplog",
		Description: "Logs furnace, oven and kiln instruments.",
		Option:      system.KeyValue{"OnFailure": "restart", "OnFailureDelayDuration": "2s"},
	}
}

func newManager(hooks system.Interface, settings *system.Config) (system.Service, error) {
	if runtime.GOOS != "windows" && system.Platform() != "linux-systemd" {
		return nil, errors.New("this machine does not run systemd; have its own service manager start `looplog run -c FILE`")
	}
	return system.New(hooks, settings)
}

func wrapWithAdvice(action string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot %s the service: %w; this needs sudo, or on Windows \"Run as administrator\"", action, err)
}

// prepareUser makes the service's user, and the folders that it writes to.
// It never changes the owner of an existing folder: the error gives the command for that.
func prepareUser(ctx context.Context, cfg *config.Config) error {
	var steps [][]string
	if _, err := user.Lookup(serviceName); err != nil {
		steps = append(steps, []string{
			"useradd", "--system", "--user-group", "--home-dir", cfg.DataDir, "--shell", "/usr/sbin/nologin", serviceName,
		})
	}
	for _, dir := range cfg.WritableDirs() {
		if _, err := os.Stat(dir); err != nil {
			steps = append(steps, []string{"install", "-d", "-o", serviceName, "-g", serviceName, "-m", "2770", dir})
		}
	}
	for _, step := range steps {
		if out, err := exec.CommandContext(ctx, step[0], step[1:]...).CombinedOutput(); err != nil {
			return wrapWithAdvice("install", fmt.Errorf("%s: %w: %s", step[0], err, strings.TrimSpace(string(out))))
		}
	}
	if exec.CommandContext(ctx, "runuser", "-u", serviceName, "--", "test", "-r", cfg.Path).Run() != nil {
		return fmt.Errorf("the service's user, %s, cannot read %s; move it to /etc/looplog, or allow that", serviceName, cfg.Path)
	}
	for _, dir := range cfg.WritableDirs() {
		if exec.CommandContext(ctx, "runuser", "-u", serviceName, "--", "test", "-w", dir).Run() != nil {
			return fmt.Errorf("the service's user cannot write to %s; allow it with: sudo chown -R %s: %[1]q", dir, serviceName)
		}
	}
	return nil
}
