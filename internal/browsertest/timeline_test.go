package browsertest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

var picture = flag.String("picture", "", "write the manual's picture of the timeline to this file")

// sampleTrace returns a stored trace of an editor in which a plugin fails.
func sampleTrace(t *testing.T) string {
	text, err := os.ReadFile("../../trace/testdata/version1.jsonl")
	require.NoError(t, err)
	return string(text)
}

// record returns the trace of fn in virtual time, which must succeed. If any kinds of event are
// given, it records only those.
func record(t *testing.T, fn func(*sched.Task) error, kinds ...sched.EventKind) string {
	recording, err := recordWithResult(t, fn, kinds...)
	require.NoError(t, err)
	return recording
}

// recordWithResult is record for a run that may fail.
func recordWithResult(t *testing.T, fn func(*sched.Task) error, kinds ...sched.EventKind) (string, error) {
	var text strings.Builder
	recorder := trace.NewRecorder(&text)
	runErr := sched.Run(t.Context(), fn, sched.WithVirtualTime(), sched.WithObserver(recorder.Observe, kinds...))
	require.NoError(t, recorder.Close())
	return text.String(), runErr
}

func TestLanesNestAndFold(t *testing.T) {
	page := openTimeline(t, sampleTrace(t), "editor")
	all := []string{
		"the loop", "trace_test.editor #1", "keyboard #2", "plugins #3", "autosave #4", "lint #5", "update check #6",
	}
	assert.Equal(t, all, page.texts(".name .title"))
	indents := eval[[]float64](page,
		"Array.from(document.querySelectorAll('.title'), e => e.getBoundingClientRect().x)")
	assert.IsIncreasing(t, []float64{indents[0], indents[1], indents[3], indents[5]})
	assert.Equal(t, indents[2], indents[3])
	assert.Equal(t, []string{"failed", "canceled", "failed"}, page.texts(".name small"))

	page.click(`.name[data-row="3"] button`)
	assert.Equal(t, append(all[:4:4], all[6]), page.texts(".name .title"))
	page.click("#next-failure")
	assert.Equal(t, all, page.texts(".name .title"), "going to an event unfolds its lane")
	assert.Equal(t, "lint #5 ends, failed: timeout: expired", page.text("#details h2"))
}

func TestChartDrawsSpansAndArrowsAndAClickGivesDetails(t *testing.T) {
	page := openTimeline(t, sampleTrace(t), "editor")
	for _, color := range []string{"running", "starting", "ready", "waiting", "scope", "mark"} {
		assert.Positive(t, page.countPixels(color), color)
	}
	for _, arrows := range []struct{ kind, color string }{
		{"wake", "wake"},
		{"cancel", "cancel"},
		{"deliver", "failed"},
	} {
		t.Run("hiding "+arrows.kind+" arrows", func(t *testing.T) {
			page := tab{t: t, ctx: page.ctx}
			whenShown := page.countPixels(arrows.color)
			page.click("#show-" + arrows.kind)
			assert.Less(t, page.countPixels(arrows.color), whenShown)
		})
	}

	page.do(chromedp.MouseClickXY(page.pointAt(30, 5)))
	assert.Equal(t, "lint #5 waits in Queue.Get on object 1", page.text("#details h2"))
	assert.Regexp(t, `(?s)line\s+\S+main_test.go:56\s+waiting\s+40ms.*plugins #3 / lint #5.*file=main.go`,
		page.text("#details"))
	page.do(chromedp.KeyEvent(kb.ArrowRight))
	assert.Equal(t, "plugins #3 runs", page.text("#details h2"))
}

func TestStepAxisSeparatesEventsAtOneInstant(t *testing.T) {
	page := openTimeline(t, sampleTrace(t), "editor")
	assert.Equal(t, "Steps", page.text(`[aria-pressed="true"]`))
	assert.Equal(t, "steps 1 to 146", page.text("#range"))
	assert.Equal(t, 0, eval[int](page, "timeOf(20)"))
	assert.Greater(t, eval[float64](page, "xOfEvent(20) - xOfEvent(19)"), 4.0)

	page.click("#zoom-in")
	assert.Equal(t, "steps 37 to 111", page.text("#range"))
	x, y := page.pointAt(70, 1)
	page.do(chromedp.DragAndDropXY(x, y, x+200, y))
	assert.Regexp(t, `^steps 1\d to 9\d$`, page.text("#range"))
	page.click("#zoom-fit")
	page.click("#axis-time")
	assert.Regexp(t, `^17\d.*ms from 0s$`, page.text("#range"))
	assert.Zero(t, eval[float64](page, "xOfEvent(20) - xOfEvent(19)"))
}

func TestSearchCountsAndVisitsMatches(t *testing.T) {
	page := openTimeline(t, sampleTrace(t), "editor")
	page.do(chromedp.SendKeys(chromedp.CSS("#search"), "keyboard TYPED"))
	assert.Equal(t, "3 found", page.text("#found"))
	assert.Positive(t, page.countPixels("match"))
	page.do(chromedp.KeyEvent(kb.Enter + kb.Enter))
	assert.Equal(t, []string{"2 of 3", "keyboard #2 marks: typed b"}, page.texts("#found, #details h2"))
	page.do(chromedp.KeyEvent(kb.Escape + kb.ArrowRight + kb.ArrowLeft))
	assert.Equal(t, "scroller", eval[string](page, "document.activeElement.id"))
	page.click("#previous")
	page.click("#previous")
	assert.Equal(t, "keyboard #2 marks: typed c", page.text("#details h2"))
}

func TestHostileNamesStayText(t *testing.T) {
	const hostile = `</script><img src=x onerror="document.title='hacked'">'<!--`
	failing := func(task *sched.Task) error {
		task.Mark(hostile)
		return errors.New(hostile)
	}
	recording := record(t, func(task *sched.Task) error {
		_ = task.Go(failing, sched.Name(hostile), sched.Label(hostile, "\x1b[2J")).Wait(task)
		return nil
	})
	page := openTimeline(t, recording, hostile)
	page.click("#next-failure")
	assert.Equal(t, hostile, page.text("h1"))
	assert.Equal(t, hostile+" #2", page.texts(".name .title")[2])
	assert.Equal(t, hostile+" #2 ends, failed: "+hostile, page.text("#details h2"))
	assert.Contains(t, page.text("#details"), `"\x1b[2J"`)
	assert.Zero(t, eval[int](page, "document.images.length"))
}

func TestDeadlockIsShownAsAFailureWithItsReport(t *testing.T) {
	recording, err := recordWithResult(t, func(task *sched.Task) error {
		return errors.Join(task.Sleep(time.Hour-1), task.Sleep(sched.Forever))
	})
	require.ErrorIs(t, err, sched.ErrDeadlock)
	page := openTimeline(t, recording, "deadlock")
	page.click("#next-failure")
	assert.Equal(t, "the loop finds a deadlock", page.text("#details h2"))
	assert.Regexp(t, `^sched: deadlock\n  \S+ #1 waits in Sleep at `, page.text("#details pre"))
	assert.Contains(t, page.text("#totals"), "1 task · 1h")
}

func TestTruncatedTraceShowsAWarningAndNoEvents(t *testing.T) {
	page := openTimeline(t, sampleTrace(t)[:100], "cut")
	assert.Contains(t, page.text("#warnings"), "line 2 is cut off")
	assert.Equal(t, "This trace has no events", page.text("#details"))
	page.do(chromedp.KeyEvent("a+-f0"+kb.ArrowRight), chromedp.MouseClickXY(page.pointAt(1.5, 0)))
}

func TestRecordingOfSomeKindsHasDotsAndANote(t *testing.T) {
	recording := record(t, func(task *sched.Task) error { return task.Sleep(time.Second) }, sched.EventStart)
	page := openTimeline(t, recording, "starts")
	assert.Contains(t, page.text("#warnings"), "does not show how tasks ended")
	assert.Empty(t, page.texts(".name small"), "the task is not said to be unfinished")

	page.do(chromedp.MouseClickXY(page.pointAt(1, 1)))
	assert.Contains(t, page.text("#details h2"), "#1 is started")
	assert.Regexp(t, `outcome\s+unknown\s+time\s+running unknown, ready unknown, waiting unknown`,
		page.text("#details"))
}

func TestRulerIsDrawnAtTheLargestTime(t *testing.T) {
	const recording = `{"format":"baton-trace","version":1}
{"ns":9223372036854775807,"kind":"mark"}`
	page := openTimeline(t, recording, "late")
	assert.Equal(t, "Time", page.text(`[aria-pressed="true"]`))
	page.do(chromedp.KeyEvent("+++-0"))
	assert.Contains(t, page.text("#range"), " from 2562047h")
}

// busyWorkers returns a task that makes over 100,000 events, shared among that many workers.
func busyWorkers(workers int) func(*sched.Task) error {
	return func(task *sched.Task) error {
		permits := primitives.NewSemaphore(2)
		for i := range workers {
			task.Go(func(task *sched.Task) (err error) {
				for round := 0; round < 12_500/workers && err == nil; round++ {
					err = permits.With(task, func() error { return task.Sleep(time.Millisecond) })
				}
				task.Mark(fmt.Sprintf("done:%d.", i))
				return err
			}, sched.Name("worker"))
		}
		return nil
	}
}

// countRectanglesScript returns how many rectangles one drawing of the chart fills.
const countRectanglesScript = `(() => {
	const prototype = CanvasRenderingContext2D.prototype;
	const original = prototype.fillRect;
	let calls = 0;
	prototype.fillRect = function (...box) {
		calls++;
		original.apply(this, box);
	};
	draw();
	prototype.fillRect = original;
	return calls;
})()`

// timingScript returns a line that says how long the page took to load, and takes to draw.
const timingScript = `(() => {
	const loadTime = performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd;
	const rounds = 20;
	const start = performance.now();
	for (let i = 0; i < rounds; i++) {
		draw();
		byId('lanes').getContext('2d').getImageData(0, 0, 1, 1); // Reading forces the drawing.
	}
	const drawTime = (performance.now() - start) / rounds;
	return eventCount + ' events: loaded in ' + loadTime.toFixed() + ' ms; ' +
		'all of it drawn in ' + drawTime.toFixed(1) + ' ms';
})()`

func TestLongTraceCostsNoMoreThanWhatIsInView(t *testing.T) {
	for _, workers := range []int{10, 2500} {
		t.Run(strconv.Itoa(workers), func(t *testing.T) {
			page := openTimeline(t, record(t, busyWorkers(workers)), "workers")
			require.GreaterOrEqual(t, eval[int](page, "eventCount"), 100_000)
			assert.Less(t, eval[int](page, "document.querySelectorAll('*').length"), 300)
			rectangles := eval[int](page, countRectanglesScript)
			pixelColumns := eval[int](page, "view.width * document.querySelectorAll('.name').length")
			assert.Less(t, rectangles, 2*pixelColumns)
			t.Log(eval[string](page, timingScript))

			lastMark := fmt.Sprintf("done:%d.", workers-1)
			page.do(chromedp.SendKeys(chromedp.CSS("#search"), lastMark+kb.Enter))
			assert.Equal(t, fmt.Sprintf("worker #%d", workers+1), page.text(".name.selected .title"))
			assert.Greater(t, eval[float64](page, "xOf(1) - xOf(0)"), 4.0, "near enough to tell steps apart")
		})
	}
}

// With the -picture flag, this test also saves the picture for the manual.
func TestPictureShowsAFailure(t *testing.T) {
	page := openTimeline(t, sampleTrace(t), "editor.jsonl")
	page.do(chromedp.EmulateViewport(1400, 470))
	page.click("#next-failure")
	page.click("#zoom-in")
	x, y := page.pointAt(120, 1)
	page.do(chromedp.DragAndDropXY(x, y, x-120, y), chromedp.MouseClickXY(200, 15))
	assert.Contains(t, page.text(".name.selected"), "failed")
	if *picture != "" {
		png, err := chromedp.Run(page.ctx, chromedp.CaptureScreenshot())
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(*picture, png, 0o666))
	}
}
