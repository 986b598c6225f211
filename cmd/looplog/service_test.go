package main

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestServiceInstallNamesTheConfigurationByItsAbsolutePath(t *testing.T) {
	path := writeConfig(t, "")
	t.Chdir(filepath.Dir(path))
	if unit := mustRun(t, "service", "install", "--print"); !strings.Contains(unit, "run -c "+strconv.Quote(path)) {
		t.Errorf("got\n%s", unit)
	}
}
