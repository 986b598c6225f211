package main

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"looplog/internal/demo"
)

func TestDemoRefusesWrongFlagsBeforeItWritesAnything(t *testing.T) {
	for flag, value := range map[string]string{"--listen": "8420", "--influx": "ftp://127.0.0.1"} {
		dir := filepath.Join(t.TempDir(), "demo")
		r := runLooplog(t, "demo", "--dir", dir, flag, value)
		if _, err := os.Stat(dir); r.code != exitUsage || !strings.Contains(r.stderr, flag) || err == nil {
			t.Errorf("%s %s: got %+v; the folder: %v", flag, value, r, err)
		}
	}
}

func TestDemoTakesAFreePortWhenItsOwnIsInUse(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	var options demo.Options
	password, err := (&demoCommand{Listen: taken.Addr().String()}).chooseListenAddress(&app{stderr: io.Discard}, &options)
	if err != nil || password != "" || options.Listen != "127.0.0.1:0" {
		t.Errorf("got %q, password %q, %v", options.Listen, password, err)
	}
}
