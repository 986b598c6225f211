package config

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

const oneOven = `[[bus]]
name = "line1"
port = "/dev/ttyUSB0"
  [[bus.device]]
  name = "oven1"
  model = "shimaden-fp93"
  address = 1
`

func TestTheExampleLoadsWithAndWithoutItsCommentedKeys(t *testing.T) {
	text, err := os.ReadFile("../../config.example.toml")
	if err != nil {
		t.Fatal(err)
	}
	if c := mustLoad(t, string(text)); len(c.Buses[0].Devices) != 2 || len(c.Batches[0].Checks) != 1 || len(c.Warnings()) != 0 {
		t.Errorf("got %+v with warnings %q", c, c.Warnings())
	}
	t.Setenv("INFLUX_TOKEN", "s3cret")
	var whole strings.Builder
	for line := range strings.Lines(string(text)) {
		rest, ok := strings.CutPrefix(line, "# ")
		if ok && (rest[0] == '[' || strings.Contains(rest, " = ")) && !strings.HasPrefix(rest, "token_file") {
			line = rest
		}
		whole.WriteString(line)
	}
	c := mustLoad(t, whole.String())
	if c.Influx[0].Token != "s3cret" || c.Backup.Keep != 7 || len(c.Webhooks) != 1 ||
		c.Calibrations[0].Offset.String() != "-0.8" || c.Retention == 0 {
		t.Errorf("got %+v", c)
	}
}

func TestAnEmptyFileHasTheDefaults(t *testing.T) {
	c := mustLoad(t, "")
	if c.DataDir != filepath.Join(filepath.Dir(c.Path), "data") || c.HTTP.Listen != "127.0.0.1:8420" || c.Language != "en" ||
		c.Retention != 0 || c.CSV != nil || c.Backup != nil || c.Site == "" {
		t.Errorf("got %+v", c)
	}
}

func TestRelativePathsFollowTheFileAndNotTheWorkingDirectory(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "looplog.toml", "data_dir = 'store'\n[csv]\n[report]\ndir = 'out/reports'\n[log]\nfile = 'logs/a.log'\n")
	t.Chdir(filepath.Dir(dir))
	c, err := Load(filepath.Join(filepath.Base(dir), "looplog.toml"))
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for _, name := range []string{"csv", "logs", "out/reports", "store"} {
		want = append(want, filepath.Join(dir, name))
	}
	if got := c.WritableDirs(); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOneInfluxTableIsAListOfOne(t *testing.T) {
	single := mustLoad(t, "[influx]\nbucket = 'b'")
	double := mustLoad(t, "[[influx]]\nbucket = 'b'")
	if len(single.Influx) != 1 || !reflect.DeepEqual(single.Influx, double.Influx) {
		t.Errorf("got %+v and %+v", single.Influx, double.Influx)
	}
}

func TestEachMistakeGivesOneMessageWithItsLineAndKey(t *testing.T) {
	second := strings.NewReplacer("line1", "line2", "USB0", "USB1", "oven1", "oven2").Replace(oneOven)
	replace := func(text, from, to string) string { return strings.Replace(text, from, to, 1) }
	for name, c := range map[string]struct{ text, want string }{
		"misspelt key":       {replace(oneOven, "address", "adress"), `7: bus[line1].device[oven1].adress: unknown key; did you mean "address"?`},
		"key in upper case":  {"Site = 'a'", `1: Site: unknown key; did you mean "site"?`},
		"key below a table":  {oneOven + "timezone = 'UTC'", "8: bus[line1].device[oven1].timezone: unknown key here; move it to the top"},
		"missing key":        {replace(oneOven, "  address = 1\n", ""), "4: bus[line1].device[oven1].address: missing"},
		"misspelt model":     {replace(oneOven, "fp93", "fp39"), `6: bus[line1].device[oven1].model: "shimaden-fp39" is not a model; did you mean "shimaden-fp93"?`},
		"foreign protocol":   {replace(oneOven, "port", "protocol = 'cpl'\nport"), "7: bus[line1].device[oven1].model: shimaden-fp93 does not speak"},
		"bare duration":      {replace(oneOven, "port", "timeout = 5\nport"), `3: bus[line1].timeout: a length of time needs a unit; write timeout = "5s"`},
		"quoted number":      {replace(oneOven, "= 1", `= "1"`), "7: bus[line1].device[oven1].address: must be a whole number"},
		"bus name twice":     {oneOven + replace(second, "line2", "line1"), "9: bus[line1].name: duplicate"},
		"device name twice":  {oneOven + replace(second, "oven2", "oven1"), "12: bus[line2].device[oven1].name: duplicate"},
		"port twice":         {replace(oneOven, "/dev/ttyUSB0", "com12") + replace(second, `"/dev/ttyUSB1"`, `'\\.\COM12'`), "10: bus[line2].port: duplicate"},
		"destination twice":  {"[[influx]]\n[[influx]]\n", "2: influx[#2].name: duplicate"},
		"rule twice":         {"[[batch]]\nname = 'a'\n[[batch]]\nname = 'A'\n", "4: batch[A].name: duplicate"},
		"misspelt point":     {oneOven + "[[batch]]\nname = 'a'\nwhen = 'oven1.runing'", `8: batch[a]: "oven1.runing" is not a point of this shimaden-fp93; did you mean "oven1.running"?`},
		"schedule":           {"[csv]\nschedule = '0 0 30 2 *'", `2: csv.schedule: "0 0 30 2 *" never comes`},
		"time zone":          {"timezone = 'Asia/Beijing'", `1: timezone: "Asia/Beijing" is not a time zone; did you mean "Asia/Shanghai"?`},
		"months as minutes":  {"retention = '6m'", "1: retention: is under an hour (m means minutes"},
		"size":               {"disk_floor = 500", `1: disk_floor: "500" is not a size`},
		"escape in a path":   {`data_dir = "D:\export"`, "1: data_dir: holds a control character"},
		"tab in a path":      {`data_dir = "C:\temp"`, "1: data_dir: holds a control character"},
		"bad escape":         {`data_dir = "C:\Users"`, `1: between double quotes a backslash starts an escape; use single quotes: 'C:\Users'`},
		"curly quotes":       {"\nsite = “a”", "2: this line has a curly quote"},
		"copied frame":       {"```toml\nsite = 'a'\n```", "1: remove this line"},
		"text without quote": {"site = plant", "1: text needs quotes: site = 'plant'"},
		"unset variable":     {"[influx]\ntoken = '${LOOPLOG_NO_SUCH}'", "2: influx[#1].token: the environment variable LOOPLOG_NO_SUCH is not set"},
		"open page":          {"[http]\nlisten = '0.0.0.0:8420'", `2: http.listen: "0.0.0.0:8420" lets other computers`},
		"deep nesting":       {"a = " + strings.Repeat("[", 100_000), "1: nested more than 16 deep"},
		"too large":          {strings.Repeat("#\n", maxFileBytes), "the file is larger than the limit of 8 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := loadProblems(t, c.text); len(got) != 1 || !strings.HasPrefix(got[0], c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestEveryMistakeIsReportedAtOnceInTheFilesOrder(t *testing.T) {
	got := loadProblems(t, "langauge = 'en'\nretention = 10\n"+oneOven+
		"  [[bus.device]]\n  name = 'a.b'\n  model = 'shimaden-fp93'\n  address = 1\n")
	for i, want := range []string{"1: langauge", "2: retention", "11: ", "13: "} {
		if len(got) != 4 || !strings.HasPrefix(got[i], want) {
			t.Fatalf("got %q", got)
		}
	}
}

func TestALinkAndItsTargetAreOnePort(t *testing.T) {
	dir := t.TempDir()
	if err := os.Symlink(writeFile(t, dir, "tty", ""), filepath.Join(dir, "link")); err != nil {
		t.Skip("cannot make a link:", err)
	}
	bus := func(name string) string {
		return strings.NewReplacer("line1", name, "oven1", name, `"/dev/ttyUSB0"`, "'"+filepath.Join(dir, name)+"'").Replace(oneOven)
	}
	got := loadProblems(t, bus("tty")+bus("link"))
	if len(got) != 1 || !strings.Contains(got[0], `the same port as that of bus "tty"`) {
		t.Errorf("got %q", got)
	}
}

func TestASecretIsNeverQuoted(t *testing.T) {
	for _, line := range []string{
		`token = s3cret`, `token = "s3cret`, `token = "s3cret\q"`, `token = ["s3cret"]`, `tokn = "s3cret"`, `url = "s3cret@host"`,
	} {
		if got := strings.Join(loadProblems(t, "[influx]\n"+line), "\n"); strings.Contains(got, "s3cret") {
			t.Errorf("%s: got %s", line, got)
		}
	}
}

func TestACommandThatSendsNothingNeedsNoSecret(t *testing.T) {
	path := writeFile(t, t.TempDir(), "looplog.toml", "[influx]\nurl = '${LOOPLOG_NO_SUCH}'\ntoken = '${LOOPLOG_NO_SUCH}'")
	if _, err := Load(path); err != nil {
		t.Error(err)
	}
}

func TestAProfileAddsItsPointsAndReportsItsOwnLines(t *testing.T) {
	dir := t.TempDir()
	path := writeFile(t, dir, "looplog.toml", strings.Replace(oneOven, `"shimaden-fp93"`, "'modbus'\nprofile = 'meter.toml'", 1)+
		"[[bus.device.point]]\nname = 'b'\nregister = 1\n")
	profile := writeFile(t, dir, "meter.toml", "[[point]]\nname = 'a'\nregister = 0\n")
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if points := c.Buses[0].Points(c.Buses[0].Devices[0]); len(points) != 3 || points[1].Name != "a" || points[2].Name != "b" {
		t.Errorf("got %+v", points)
	}
	writeFile(t, dir, "meter.toml", "[[point]]\nname = 'a'\nregister = 0\ndecimls = 1\n")
	if _, err := Load(path); err == nil || !strings.HasPrefix(err.Error(), profile+":4: ") {
		t.Errorf("got %v", err)
	}
}

func TestTheDigestFollowsValuesAndNotLayout(t *testing.T) {
	plain := mustLoad(t, "site = 'a'\nlanguage = 'zh'")
	spaced := mustLoad(t, "# note\nlanguage=\"zh\"\n\nsite = 'a'\n")
	if other := mustLoad(t, "site = 'b'\nlanguage = 'zh'"); plain.Digest != spaced.Digest || plain.Digest == other.Digest {
		t.Errorf("got %s, %s and %s", plain.Digest, spaced.Digest, other.Digest)
	}
}

func TestWarnings(t *testing.T) {
	c := mustLoad(t, "retention = '120m'\n"+oneOven+"schedule = '@every 1m'\n"+
		"[[batch]]\nname = 'a'\npoints = ['oven1.pv', 'oven1.sp', 'oven7.pv']\nmax_gap = '10s'")
	if got := c.Warnings(); len(got) != 3 || !strings.Contains(got[0], "2h") || !strings.Contains(got[1], `"oven7"`) ||
		!strings.Contains(got[2], "only every "+time.Minute.String()) {
		t.Errorf("got %q", got)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(oneOven + "[influx]\n[csv]\n[[batch]]\nname = 'a'\n[[batch.check]]\nkind = 'soak'\nfields = { a = 'b' }")
	f.Add("a.b.c = [[1], {x = '''\n]'''}]\n[bus.device]")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "profile") {
			return // it could name any file
		}
		c, err := Load(writeFile(t, dir, "looplog.toml", text))
		if err == nil {
			c.Warnings()
		} else if problems, ok := errors.AsType[Problems](err); !ok || len(problems) == 0 {
			t.Errorf("got %#v", err)
		}
	})
}
