package browsertest

import (
	"bytes"
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/trace"
)

// A tab is the one tab of a headless browser. Any action in it that fails ends the test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// findBrowser returns the path of Chromium. If there is none, it skips the test, or fails it in CI.
func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatal("no Chromium on PATH")
	}
	t.Skip("no Chromium on PATH")
	return ""
}

// newTab starts a browser, which is closed when the test ends.
func newTab(t *testing.T) tab {
	opts := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findBrowser(t)),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
	)
	if os.Geteuid() == 0 {
		opts = append(opts, chromedp.NoSandbox) // As root, Chromium does not start with its sandbox.
	}
	ctx, stopTimeout := context.WithTimeout(context.Background(), 90*time.Second)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, opts...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx)
		closeTab()
		stopBrowser()
		stopTimeout()
	})
	page := tab{t: t, ctx: ctx}
	page.do(chromedp.EmulateViewport(1400, 600))
	return page
}

// openTimeline opens the timeline of a trace. The test fails if the page raises an error, or
// requests anything but itself.
func openTimeline(t *testing.T, recording, title string) tab {
	tr, err := trace.Read(strings.NewReader(recording))
	require.NoError(t, err)
	var html bytes.Buffer
	require.NoError(t, tr.WriteHTML(&html, title))
	path := filepath.Join(t.TempDir(), "timeline.html")
	require.NoError(t, os.WriteFile(path, html.Bytes(), 0o666))
	address := (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()

	page := newTab(t)
	page.expectOnlyRequest(address)
	page.do(chromedp.Navigate(address))
	return page
}

// expectOnlyRequest checks, when the test ends, that the tab requested address and nothing else,
// and raised no error.
func (page tab) expectOnlyRequest(address string) {
	var mu sync.Mutex
	var requestsAndErrors []string
	require.NoError(page.t, chromedp.Listen(page.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch event := event.(type) {
		case *runtime.EventExceptionThrown:
			requestsAndErrors = append(requestsAndErrors, event.ExceptionDetails.Exception.Description)
		case *log.EventEntryAdded:
			if event.Entry.Level == log.EntryLevelError {
				requestsAndErrors = append(requestsAndErrors, event.Entry.Text)
			}
		case *network.EventRequestWillBeSent:
			requestsAndErrors = append(requestsAndErrors, event.Request.URL)
		}
	}))
	page.t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		assert.Equal(page.t, []string{address}, requestsAndErrors)
	})
}

// do performs the actions, and then waits for two animation frames so that the page has redrawn.
func (page tab) do(actions ...chromedp.Action[chromedp.Void]) {
	page.t.Helper()
	require.NoError(page.t, chromedp.Do(page.ctx, actions...))
	eval[bool](page, "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))")
}

// eval formats a JavaScript expression and returns its value in the page, awaiting it if need be.
func eval[T any](page tab, format string, args ...any) T {
	page.t.Helper()
	expression := fmt.Sprintf(format, args...)
	result, err := chromedp.Run(page.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	require.NoError(page.t, err)
	return result
}

func (page tab) click(selector string) {
	page.t.Helper()
	page.do(chromedp.Click(chromedp.CSS(selector)))
}

// text returns the text of the first element that matches selector.
func (page tab) text(selector string) string {
	page.t.Helper()
	return eval[string](page, "document.querySelector(%q).innerText", selector)
}

// texts returns the text of each element that matches selector.
func (page tab) texts(selector string) []string {
	page.t.Helper()
	return eval[[]string](page, "Array.from(document.querySelectorAll(%q), e => e.innerText)", selector)
}

// pointAt returns the point in the window where a step, which may be a fraction, meets a lane.
func (page tab) pointAt(step float64, row int) (x, y float64) {
	page.t.Helper()
	point := eval[[]float64](page, `(() => {
		const box = byId('lanes').getBoundingClientRect();
		return [box.x + xOf(%v - 1), box.y + yOf(%d) + BAR_TOP + BAR_HEIGHT / 2];
	})()`, step, row)
	return point[0], point[1]
}

// countPixels returns how many pixels of the chart have a color, named as in the style sheet.
func (page tab) countPixels(color string) int {
	page.t.Helper()
	return eval[int](page, `(() => {
		const canvas = byId('lanes');
		const ctx = canvas.getContext('2d');
		// Reading fillStyle back gives the color as #rrggbb, and a pixel is 0xaabbggrr.
		ctx.fillStyle = getComputedStyle(document.body).getPropertyValue('--%s');
		const want = parseInt('ff' + ctx.fillStyle.match(/\w\w/g).reverse().join(''), 16);
		const pixels = new Uint32Array(ctx.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
		return pixels.filter(pixel => pixel === want).length;
	})()`, color)
}
