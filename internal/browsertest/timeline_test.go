package browsertest

import (
	"bytes"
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

func sample(t *testing.T) *bytes.Buffer {
	text, err := os.ReadFile("../../trace/testdata/version1.jsonl")
	require.NoError(t, err)
	return bytes.NewBuffer(text)
}

func record(t *testing.T, fn func(*sched.Task) error) *bytes.Buffer {
	var text bytes.Buffer
	recorder := trace.NewRecorder(&text)
	require.NoError(t, sched.Run(t.Context(), fn, sched.WithVirtualTime(), sched.WithObserver(recorder.Observe)))
	require.NoError(t, recorder.Close())
	return &text
}

func TestLanesNestAndFold(t *testing.T) {
	b := openTimeline(t, sample(t), "editor")
	all := []string{"the loop", "trace_test.editor #1", "keyboard #2", "plugins #3", "autosave #4", "lint #5", "update check #6"}
	assert.Equal(t, all, b.texts(".name .title"))
	indents := value[[]float64](b, "Array.from(document.querySelectorAll('.title'), e => e.getBoundingClientRect().x)")
	assert.IsIncreasing(t, []float64{indents[0], indents[1], indents[3], indents[5]})
	assert.Equal(t, indents[2], indents[3])
	assert.Equal(t, []string{"failed", "canceled", "failed"}, b.texts(".name small"))

	b.click(`.name[data-row="3"] button`)
	assert.Equal(t, append(all[:4:4], all[6]), b.texts(".name .title"))
	b.click("#next-failure")
	assert.Equal(t, all, b.texts(".name .title"), "going to an event unfolds its lane")
	assert.Equal(t, "lint #5 ends, failed: timeout: expired", b.text("#details h2"))
}

func TestSpansAndArrowsAreDrawnAndAClickGivesDetails(t *testing.T) {
	b := openTimeline(t, sample(t), "editor")
	for _, color := range []string{"running", "starting", "ready", "waiting", "scope", "mark"} {
		assert.Positive(t, b.pixels(color), color)
	}
	for box, color := range map[string]string{"wake": "wake", "cancel": "cancel", "deliver": "failed"} {
		with := b.pixels(color)
		b.click("#show-" + box)
		assert.Less(t, b.pixels(color), with, box)
	}

	b.do(chromedp.MouseClickXY(b.point(30, 5)))
	assert.Equal(t, "lint #5 waits in Queue.Get on object 1", b.text("#details h2"))
	assert.Regexp(t, `(?s)line\s+\S+main_test.go:56\s+waiting\s+40ms.*plugins #3 / lint #5.*file=main.go`, b.text("#details"))
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	assert.Equal(t, "plugins #3 runs", b.text("#details h2"))
}

func TestTheStepAxisTellsApartWhatOneInstantHolds(t *testing.T) {
	b := openTimeline(t, sample(t), "editor")
	assert.Equal(t, "Steps", b.text(`[aria-pressed="true"]`))
	assert.Equal(t, "steps 1 to 146", b.text("#range"))
	assert.Equal(t, 0, value[int](b, "timeOf(20)"))
	assert.Greater(t, value[float64](b, "xOfEvent(20) - xOfEvent(19)"), 4.0)

	b.click("#zoom-in")
	assert.Equal(t, "steps 37 to 111", b.text("#range"))
	x, y := b.point(70, 1)
	b.do(chromedp.DragAndDropXY(x, y, x+200, y))
	assert.Regexp(t, `^steps 1\d to 9\d$`, b.text("#range"))
	b.click("#zoom-fit")
	b.click("#axis-time")
	assert.Regexp(t, `^17\d.*ms from 0s$`, b.text("#range"))
	assert.Zero(t, value[float64](b, "xOfEvent(20) - xOfEvent(19)"))
}

func TestSearchCountsAndVisitsMatches(t *testing.T) {
	b := openTimeline(t, sample(t), "editor")
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), "keyboard TYPED"))
	assert.Equal(t, "3 found", b.text("#found"))
	assert.Positive(t, b.pixels("match"))
	b.do(chromedp.KeyEvent(kb.Enter + kb.Enter))
	assert.Equal(t, []string{"2 of 3", "keyboard #2 marks: typed b"}, b.texts("#found, #details h2"))
	b.do(chromedp.KeyEvent(kb.Escape + kb.ArrowRight + kb.ArrowLeft))
	assert.Equal(t, "scroller", value[string](b, "document.activeElement.id"))
	b.click("#previous")
	b.click("#previous")
	assert.Equal(t, "keyboard #2 marks: typed c", b.text("#details h2"))
}

func TestHostileNamesStayText(t *testing.T) {
	const hostile = `</script><img src=x onerror="document.title='hacked'">'<!--`
	b := openTimeline(t, record(t, func(t *sched.Task) error {
		_ = t.Go(func(t *sched.Task) error { t.Mark(hostile); return errors.New(hostile) },
			sched.Name(hostile), sched.Label(hostile, "\x1b[2J")).Wait(t)
		return nil
	}), hostile)
	b.click("#next-failure")
	assert.Equal(t, hostile, b.text("h1"))
	assert.Equal(t, hostile+" #2", b.texts(".name .title")[2])
	assert.Equal(t, hostile+" #2 ends, failed: "+hostile, b.text("#details h2"))
	assert.Contains(t, b.text("#details"), `"\x1b[2J"`)
	assert.Zero(t, value[int](b, "document.images.length"))
}

func TestADeadlockIsAFailureWithItsReport(t *testing.T) {
	var text bytes.Buffer
	recorder := trace.NewRecorder(&text)
	require.ErrorIs(t, sched.Run(t.Context(), func(t *sched.Task) error { return errors.Join(t.Sleep(time.Hour-1), t.Sleep(sched.Forever)) },
		sched.WithVirtualTime(), sched.WithObserver(recorder.Observe)), sched.ErrDeadlock)
	require.NoError(t, recorder.Close())
	b := openTimeline(t, &text, "deadlock")
	b.click("#next-failure")
	assert.Equal(t, "the loop finds a deadlock", b.text("#details h2"))
	assert.Regexp(t, `^sched: deadlock\n  \S+ #1 waits in Sleep at `, b.text("#details pre"))
	assert.Contains(t, b.text("#totals"), "1 task · 1h")
}

func TestACutOrEmptyTraceSaysSo(t *testing.T) {
	b := openTimeline(t, strings.NewReader(sample(t).String()[:100]), "cut")
	assert.Contains(t, b.text("#warnings"), "line 2 is cut off")
	assert.Equal(t, "This trace has no events", b.text("#details"))
	b.do(chromedp.KeyEvent("a+-f0"+kb.ArrowRight), chromedp.MouseClickXY(b.point(1.5, 0)))
}

func TestARecordingOfSomeKindsHasDotsAndANote(t *testing.T) {
	var text bytes.Buffer
	recorder := trace.NewRecorder(&text)
	require.NoError(t, sched.Run(t.Context(), func(t *sched.Task) error { return t.Sleep(time.Second) },
		sched.WithVirtualTime(), sched.WithObserver(recorder.Observe, sched.EventStart)))
	require.NoError(t, recorder.Close())
	b := openTimeline(t, &text, "starts")
	assert.Contains(t, b.text("#warnings"), "does not show how tasks ended")
	assert.Empty(t, b.texts(".name small"), "the task is not said to be unfinished")

	b.do(chromedp.MouseClickXY(b.point(1, 1)))
	assert.Contains(t, b.text("#details h2"), "#1 is started")
	assert.Regexp(t, `outcome\s+unknown\s+time\s+running unknown, ready unknown, waiting unknown`, b.text("#details"))
}

func TestTheRulerIsDrawnAtTheLargestTime(t *testing.T) {
	b := openTimeline(t, strings.NewReader(`{"format":"baton-trace","version":1}
{"ns":9223372036854775807,"kind":"mark"}`), "late")
	assert.Equal(t, "Time", b.text(`[aria-pressed="true"]`))
	b.do(chromedp.KeyEvent("+++-0"))
	assert.Contains(t, b.text("#range"), " from 2562047h")
}

// crowd makes over 100,000 events among so many tasks.
func crowd(tasks int) func(*sched.Task) error {
	return func(t *sched.Task) error {
		permits := primitives.NewSemaphore(2)
		for i := range tasks {
			t.Go(func(t *sched.Task) (err error) {
				for round := 0; round < 12_500/tasks && err == nil; round++ {
					err = permits.With(t, func() error { return t.Sleep(time.Millisecond) })
				}
				t.Mark(fmt.Sprintf("done:%d.", i))
				return err
			}, sched.Name("worker"))
		}
		return nil
	}
}

func TestALongTraceCostsNoMoreThanWhatIsInView(t *testing.T) {
	for _, tasks := range []int{10, 2500} {
		t.Run(strconv.Itoa(tasks), func(t *testing.T) {
			b := openTimeline(t, record(t, crowd(tasks)), "crowd")
			require.GreaterOrEqual(t, value[int](b, "count"), 100_000)
			assert.Less(t, value[int](b, "document.querySelectorAll('*').length"), 300)
			shapes := value[int](b, `(() => {
				let n = 0;
				const pen = CanvasRenderingContext2D.prototype, fillRect = pen.fillRect;
				pen.fillRect = function (...box) { n++; fillRect.apply(this, box); };
				draw();
				pen.fillRect = fillRect;
				return n;
			})()`)
			assert.Less(t, shapes, 2*value[int](b, "width * document.querySelectorAll('.name').length"))
			t.Log(value[string](b, `(() => {
				const loaded = performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd, began = performance.now();
				for (let i = 0; i < 20; i++) { draw(); byId('lanes').getContext('2d').getImageData(0, 0, 1, 1); }
				return count + ' events: loaded in ' + loaded.toFixed() + ' ms; all of it drawn in ' + ((performance.now() - began) / 20).toFixed(1) + ' ms';
			})()`))

			b.do(chromedp.SendKeys(chromedp.CSS("#search"), fmt.Sprintf("done:%d.%s", tasks-1, kb.Enter)))
			assert.Equal(t, fmt.Sprintf("worker #%d", tasks+1), b.text(".name.chosen .title"))
			assert.Greater(t, value[float64](b, "xOf(1) - xOf(0)"), 4.0, "near enough to tell steps apart")
		})
	}
}

func TestThePictureShowsAFailure(t *testing.T) {
	b := openTimeline(t, sample(t), "editor.jsonl")
	b.do(chromedp.EmulateViewport(1400, 470))
	b.click("#next-failure")
	b.click("#zoom-in")
	x, y := b.point(120, 1)
	b.do(chromedp.DragAndDropXY(x, y, x-120, y), chromedp.MouseClickXY(200, 15))
	assert.Contains(t, b.text(".name.chosen"), "failed")
	if *picture != "" {
		png, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(*picture, png, 0o666))
	}
}
