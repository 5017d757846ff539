package browsertest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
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

// A tab is a browser's one tab, in which any step that fails ends the test.
type tab struct {
	*testing.T
	ctx context.Context
}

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

func newTab(t *testing.T) tab {
	opts := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findBrowser(t)), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		opts = append(opts, chromedp.NoSandbox) // Chromium refuses to start as root with it
	}
	ctx, stopWaiting := context.WithTimeout(context.Background(), 90*time.Second)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, opts...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { _ = chromedp.Cancel(ctx); closeTab(); stopBrowser(); stopWaiting() })
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1400, 600))
	return b
}

// openTimeline shows a trace. The page must raise no error, and ask for nothing but itself.
func openTimeline(t *testing.T, recorded io.Reader, title string) tab {
	tr, err := trace.Read(recorded)
	require.NoError(t, err)
	var page bytes.Buffer
	require.NoError(t, tr.WriteHTML(&page, title))
	path := filepath.Join(t.TempDir(), "timeline.html")
	require.NoError(t, os.WriteFile(path, page.Bytes(), 0o666))
	address := (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()

	b := newTab(t)
	var mu sync.Mutex
	var seen []string
	require.NoError(t, chromedp.Listen(b.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch event := event.(type) {
		case *runtime.EventExceptionThrown:
			seen = append(seen, event.ExceptionDetails.Exception.Description)
		case *log.EventEntryAdded:
			if event.Entry.Level == log.EntryLevelError {
				seen = append(seen, event.Entry.Text)
			}
		case *network.EventRequestWillBeSent:
			seen = append(seen, event.Request.URL)
		}
	}))
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		assert.Equal(t, []string{address}, seen)
	})
	b.do(chromedp.Navigate(address))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	require.NoError(b, chromedp.Do(b.ctx, steps...))
	value[bool](b, "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))")
}

func value[T any](b tab, format string, args ...any) T {
	b.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	require.NoError(b, err)
	return result
}

func (b tab) click(selector string) { b.Helper(); b.do(chromedp.Click(chromedp.CSS(selector))) }

func (b tab) text(selector string) string {
	b.Helper()
	return value[string](b, "document.querySelector(%q).innerText", selector)
}

func (b tab) texts(selector string) []string {
	b.Helper()
	return value[[]string](b, "Array.from(document.querySelectorAll(%q), e => e.innerText)", selector)
}

// point returns where in the window a step, which may be a fraction, meets a lane.
func (b tab) point(step float64, row int) (x, y float64) {
	b.Helper()
	at := value[[]float64](b, "(box => [box.x + xOf(%v - 1), box.y + yOf(%d) + BAR_TOP + BAR / 2])(byId('lanes').getBoundingClientRect())", step, row)
	return at[0], at[1]
}

// pixels counts those of the chart that have one of the style sheet's colors.
func (b tab) pixels(color string) int {
	b.Helper()
	return value[int](b, `(() => {
		const canvas = byId('lanes'), pen = canvas.getContext('2d');
		pen.fillStyle = getComputedStyle(document.body).getPropertyValue('--%s');
		const want = parseInt('ff' + pen.fillStyle.match(/\w\w/g).reverse().join(''), 16);
		return new Uint32Array(pen.getImageData(0, 0, canvas.width, canvas.height).data.buffer).filter(p => p === want).length;
	})()`, color)
}
