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
	*plant
	ctx      context.Context
	expected []string // parts of such messages
}

// open shows a view such as "trends?from=-1h". Each plant has its own port, and so its own preferences.
func (p *plant) open(browser chromium, view string) *tab {
	p.Helper()
	b := p.attach(browser)
	b.run(chromedp.EmulateViewport(1366, 900), chromedp.Navigate(p.URL()+"#/"+view))
	return b
}

func (p *plant) attach(browser chromium, options ...chromedp.ContextOption) *tab {
	p.Helper()
	ctx, closeTab := chromedp.NewContext(browser.ctx, options...)
	b := &tab{plant: p, ctx: ctx}
	p.check(chromedp.Do(ctx))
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
	p.Cleanup(func() {
		closeTab()
		reader.Wait()
		for _, message := range messages {
			if !slices.ContainsFunc(b.expected, func(part string) bool { return strings.Contains(message, part) }) {
				p.Errorf("the console has: %s", message)
			}
		}
	})
	return b
}

const browserPatience = 60 * time.Second // it only ends a test that has failed

func (b *tab) run(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, browserPatience)
	defer cancel()
	b.check(chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	b.check(err)
	return value
}

// await waits, across page loads, until a script gives a text that fits, and returns that text.
func (b *tab) await(script, what string, fits func(string) bool) string {
	b.Helper()
	for deadline := time.Now().Add(browserPatience); ; time.Sleep(20 * time.Millisecond) {
		text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](script))
		if err == nil && fits(text) {
			return text
		}
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting for %s; got %q (%v)", what, text, err)
		}
	}
}

// see waits until the visible elements that fit a selector show all the parts, and returns their text.
func (b *tab) see(selector string, parts ...string) string {
	b.Helper()
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility()).map((e) => e.innerText + " ").join("").replace(/\s+/g, " ")`, selector)
	return b.await(script, fmt.Sprintf("%q in %s", parts, selector), func(text string) bool {
		return text != "" && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
	})
}

func (b *tab) until(condition string) {
	b.Helper()
	b.await("String(Boolean("+condition+"))", condition, func(text string) bool { return text == "true" })
}

// place scrolls to an element and returns a point at half its height and a share of its width.
func (b *tab) place(selector string, share float64) (x, y float64) {
	b.Helper()
	b.see(selector)
	at := evaluate[[2]float64](b, `{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "center"});
		const box = element.getClientRects()[0];
		[box.left + box.width * %v, box.top + box.height / 2]
	}`, selector, share)
	return at[0], at[1]
}

func (b *tab) click(selector string) {
	b.Helper()
	b.run(chromedp.MouseClickXY(b.place(selector, 0.5)))
}

// enter clicks a box and types, as a person or a barcode reader does; "\r" is Enter.
func (b *tab) enter(selector, keys string) {
	b.Helper()
	b.click(selector)
	b.run(chromedp.KeyEvent(keys))
}

func (b *tab) show(view string) {
	b.Helper()
	evaluate[string](b, "location.hash = %q", "#/"+view)
}

// drawn waits until a trend is drawn whose period passes a test, written over from and to in milliseconds.
func (b *tab) drawn(test string) {
	b.Helper()
	b.until(`((from, to) => ` + test + `)(...document.querySelector("[data-drawn][aria-busy=false]").dataset.drawn.split(" ").map(Number))`)
}
