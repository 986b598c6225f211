// This file holds the helpers that start Chromium and drive the page in it.

package web

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"looplog/internal/testenv"
)

type chromium struct{ ctx context.Context }

// startChromium starts a browser that can reach nothing but this computer.
func startChromium(t testing.TB) chromium {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], // these turn background networking off
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.WSURLReadTimeout(2*time.Minute),
	)
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	if err := chromedp.Do(browser); err != nil {
		t.Fatalf("start chromium: %v", err)
	}
	return chromium{browser}
}

// tab is one page of a browser. Its test fails if the console gets a message that was not expected.
type tab struct {
	*fixture
	ctx             context.Context
	expectedConsole []string // substrings of the expected messages
}

// openTab shows a view such as "trends?from=-1h". Each fixture has its own port, and so its own preferences.
func (fx *fixture) openTab(browser chromium, view string) *tab {
	fx.Helper()
	b := fx.attachTab(browser)
	b.run(chromedp.EmulateViewport(1366, 900), chromedp.Navigate(fx.URL()+"#/"+view))
	return b
}

func (fx *fixture) attachTab(browser chromium, options ...chromedp.ContextOption) *tab {
	fx.Helper()
	ctx, closeTab := chromedp.NewContext(browser.ctx, options...)
	b := &tab{fixture: fx, ctx: ctx}
	fx.check(chromedp.Do(ctx))
	var reader sync.WaitGroup
	var messages []string
	console := chromedp.Console(ctx)
	reader.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			if message.Type != chromedp.ConsoleDebug {
				messages = append(messages, message.String()+" "+message.URL)
			}
		}
	})
	fx.Cleanup(func() {
		closeTab()
		reader.Wait()
		for _, message := range messages {
			if !slices.ContainsFunc(b.expectedConsole, func(part string) bool { return strings.Contains(message, part) }) {
				fx.Errorf("the console has: %s", message)
			}
		}
	})
	return b
}

const browserTimeout = 60 * time.Second // it only ends a test that has failed

func (b *tab) run(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, browserTimeout)
	defer cancel()
	b.check(chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	b.check(err)
	return value
}

// waitScript waits, across page loads, until a script gives a text that accept takes, and returns that text.
func (b *tab) waitScript(script, what string, accept func(string) bool) string {
	b.Helper()
	for deadline := time.Now().Add(browserTimeout); ; time.Sleep(20 * time.Millisecond) {
		text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](script))
		if err == nil && accept(text) {
			return text
		}
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting for %s; got %q (%v)", what, text, err)
		}
	}
}

// waitText waits until the visible elements that match a selector show all the parts, and returns their text.
func (b *tab) waitText(selector string, parts ...string) string {
	b.Helper()
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility())`+
		`.map((e) => e.innerText + " ").join("").replace(/\s+/g, " ")`, selector)
	return b.waitScript(script, fmt.Sprintf("%q in %s", parts, selector), func(text string) bool {
		return text != "" && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
	})
}

func (b *tab) waitUntil(condition string) {
	b.Helper()
	b.waitScript("String(Boolean("+condition+"))", condition, func(text string) bool { return text == "true" })
}

// position scrolls to an element and returns a point at half its height and a fraction of its width.
func (b *tab) position(selector string, fraction float64) (x, y float64) {
	b.Helper()
	b.waitText(selector)
	at := evaluate[[2]float64](b, `{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "center"});
		const box = element.getClientRects()[0];
		[box.left + box.width * %v, box.top + box.height / 2]
	}`, selector, fraction)
	return at[0], at[1]
}

func (b *tab) click(selector string) {
	b.Helper()
	b.run(chromedp.MouseClickXY(b.position(selector, 0.5)))
}

// typeInto clicks a box and types, as a person or a barcode reader does; "\r" is Enter.
func (b *tab) typeInto(selector, keys string) {
	b.Helper()
	b.click(selector)
	b.run(chromedp.KeyEvent(keys))
}

func (b *tab) navigate(view string) {
	b.Helper()
	evaluate[string](b, "location.hash = %q", "#/"+view)
}

// waitDrawn waits until a trend is drawn whose period meets a condition: JavaScript over from and to, in milliseconds.
func (b *tab) waitDrawn(condition string) {
	b.Helper()
	b.waitUntil(`((from, to) => ` + condition +
		`)(...document.querySelector("[data-drawn][aria-busy=false]").dataset.drawn.split(" ").map(Number))`)
}
