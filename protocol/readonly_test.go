// This file checks that looplog can send nothing but reads to an instrument.

package protocol_test

import (
	"context"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"looplog/protocol/chino"
	"looplog/protocol/cpl"
	"looplog/protocol/internal/frametest"
	"looplog/protocol/line"
	"looplog/protocol/modbus"
	"looplog/protocol/shimaden"
)

// Whatever numbers a client is given, it sends a read or nothing.
func TestClientsSendOnlyReads(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	// Mostly in the valid range, and now and then anything.
	number := func(usual int) int {
		if random.IntN(4) == 0 {
			return int(int32(random.Uint32()) >> random.IntN(32))
		}
		return random.IntN(usual)
	}
	start := func() uint16 { return uint16(random.Uint32()) }
	viaModbus := func(mode modbus.Mode) func(context.Context, *line.Conn) {
		return func(ctx context.Context, c *line.Conn) {
			_, _ = modbus.NewClient(c, mode, number(256)).Read(ctx, modbus.Table(number(17)), start(), number(130))
		}
	}
	for _, c := range []struct {
		read string // of a frame in hexadecimal if it begins "hex "
		call func(context.Context, *line.Conn)
	}{
		{`hex ..(0[1-4]|3C).{12}`, viaModbus(modbus.RTU)},
		{`:..(0[1-4]|3C)[0-9A-F]{10}\r\n`, viaModbus(modbus.ASCII)},
		{`hex ....00000006..(0[1-4]|3C).{8}`, viaModbus(modbus.TCP)},
		{`[\x02@][0-9A-F]{2}1R[0-9A-F]{4}\d[\x03:]([0-9A-F]{2})?\r`, func(ctx context.Context, c *line.Conn) {
			style := shimaden.Style{Control: shimaden.Control(number(2)), BCC: shimaden.BCC(number(4))}
			_, _ = shimaden.NewClient(c, style, number(256)).Read(ctx, start(), number(12))
		}},
		{`\x02[0-9A-F]{2}00[Xx](RS,\d+W,\d+|RD[0-9A-F]{8}|RU00[0-9A-F]+)\x03[0-9A-F]{2}\r\n`, func(ctx context.Context, c *line.Conn) {
			client := cpl.NewClient(c, number(128))
			_, _ = client.ReadDecimal(ctx, start(), number(18))
			_, _ = client.ReadHex(ctx, start(), number(30))
			_, _ = client.ReadList(ctx, slices.Repeat([]uint16{start()}, random.IntN(30)))
		}},
		{`(\x05\d\d|\x04|\x02 1, ([126789]|4,\d\d,[ \d]\d),\x03[0-9A-F]{2})\r\n`, func(ctx context.Context, c *line.Conn) {
			queries := []chino.Query{{}, chino.Live, chino.InForce, chino.Build, chino.Locks, chino.Status1, chino.Status2}
			_, _ = chino.NewClient(c, number(3)).Read(ctx, chino.Setting(number(100), number(100)))
			_, _ = chino.NewClient(c, 0).Read(ctx, queries[random.IntN(len(queries))])
		}},
	} {
		synctest.Test(t, func(t *testing.T) {
			peer := frametest.Script(t)
			for range 500 {
				c.call(t.Context(), peer.Conn)
			}
			if len(peer.Sent()) < 50 {
				t.Errorf("only %d frames for %s", len(peer.Sent()), c.read)
			}
			read := regexp.MustCompile("^" + c.read + "$")
			for _, frame := range peer.Sent() {
				if !read.Match(frame) && !read.MatchString(fmt.Sprintf("hex %X", frame)) {
					t.Errorf("%q is no read", frame)
				}
			}
		})
	}
}

// Bytes reach a port only in a line.Request, so nothing but the clients may make one, or open a serial port itself.
func TestOnlyTheClientsCanSend(t *testing.T) {
	var senders []string
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err == nil && canSend(file) {
			senders = append(senders, strings.TrimPrefix(filepath.ToSlash(filepath.Dir(path)), "../"))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(senders)
	want := []string{"protocol/chino", "protocol/cpl", "protocol/line", "protocol/modbus", "protocol/shimaden"}
	if got := slices.Compact(senders); !slices.Equal(got, want) {
		t.Errorf("these can send: %v; want %v", got, want)
	}
}

func canSend(file *ast.File) (can bool) {
	lineName := ""
	for _, spec := range file.Imports {
		switch path := strings.Trim(spec.Path.Value, `"`); {
		case path == "go.bug.st/serial", path == "github.com/simonvetter/modbus":
			return true
		case path == "looplog/protocol/line" && spec.Name != nil:
			lineName = spec.Name.Name
		case path == "looplog/protocol/line":
			lineName = "line"
		}
	}
	for node := range ast.Preorder(file) {
		if s, ok := node.(*ast.SelectorExpr); ok && s.Sel.Name == "Request" {
			pkg, ok := s.X.(*ast.Ident)
			can = can || ok && pkg.Name == lineName
		}
	}
	return can || lineName == "."
}
