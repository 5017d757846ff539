package trace_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// work adds a mark to the trace, and then sleeps for an hour.
func work(t *sched.Task) error {
	t.Mark("saving")
	return t.Sleep(time.Hour)
}

// printWithoutPositions prints text with each source position replaced by FILE:LINE, so that the
// output does not depend on where this file is.
func printWithoutPositions(text string) {
	position := regexp.MustCompile(`\S+\.go:\d+`)
	fmt.Print(position.ReplaceAllString(text, "FILE:LINE"))
}

func ExampleRecorder() {
	ctx := context.Background()
	file := new(bytes.Buffer)

	recorder := trace.NewRecorder(file)
	err := sched.Run(ctx, work, sched.WithVirtualTime(), sched.WithObserver(recorder.Observe))
	err = errors.Join(err, recorder.Close())

	recorded, readErr := trace.Read(file)
	fmt.Println(recorded.Len(), "events", err, readErr)
	// Output: 11 events <nil> <nil>
}

// A ring keeps only the latest events, here two.
func ExampleRing() {
	ring := trace.NewRing(2)
	_ = sched.Run(context.Background(), work, sched.WithVirtualTime(), sched.WithObserver(ring.Observe))
	_, _ = ring.WriteTo(os.Stdout)
	// Output:
	// {"format":"baton-trace","version":1,"start":"2000-01-01T00:00:00Z","dropped":9}
	// {"ns":3600000000000,"kind":"resume","task":0}
	// {"ns":3600000000000,"kind":"end","task":0,"outcome":"succeeded"}
}

func ExampleDump() {
	loop := sched.NewLoop(sched.WithVirtualTime())
	defer loop.Close() //nolint:errcheck // the loop owns nothing that can fail to close
	loop.Go(work, sched.Name("autosave"), sched.Label("buffer", "3"))
	_ = loop.Advance(time.Minute)
	printWithoutPositions(trace.Dump(loop.Root()).String())
	// Output:
	// root #0 (Awaiting, 1m0s old) has no body
	//   autosave #1 [buffer=3] (Awaiting, 1m0s old) waits in Sleep at FILE:LINE, 59m0s left
}

// command starts a child and waits for it.
func command(t *sched.Task) error {
	save := t.Go(work, sched.Name("save"))
	return save.Wait(t)
}

// A traceback shows a task's stack, and then the stack of the task that it waits for.
func ExampleTraceback() {
	loop := sched.NewLoop(sched.WithVirtualTime())
	defer loop.Close() //nolint:errcheck // the loop owns nothing that can fail to close
	quit := loop.Go(command, sched.Name("quit"))
	printWithoutPositions(trace.Traceback(quit.Task()))
	// Output:
	// quit #1 waits in Handle.Wait at FILE:LINE, for quit/save #2
	//     github.com/baton/baton/trace_test.command
	//         FILE:LINE
	// quit/save #2 waits in Sleep at FILE:LINE, 1h0m0s left
	//     github.com/baton/baton/trace_test.work
	//         FILE:LINE
}

func ExampleHandler() {
	ring := trace.NewRing(100_000)
	loop := sched.NewLoop(sched.WithObserver(ring.Observe), sched.WithObserver(trace.ProfileLabels))
	mux := http.NewServeMux()
	mux.Handle("/debug/tasks", trace.Handler(loop))
	mux.HandleFunc("/debug/trace", func(w http.ResponseWriter, _ *http.Request) { _, _ = ring.WriteTo(w) })

	// The handler waits for the loop to answer, so the request is made on another goroutine.
	request := httptest.NewRequest(http.MethodGet, "/debug/tasks?wait=1m", nil)
	response := httptest.NewRecorder()
	err := loop.Run(context.Background(), func(t *sched.Task) error {
		_, err := sched.Offload(t, func(context.Context) (int, error) {
			mux.ServeHTTP(response, request)
			return 0, nil
		})
		return err
	})
	if err := errors.Join(err, loop.Close()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(response.Code, bytes.Contains(response.Body.Bytes(), []byte("waits in Offload")))
	// Output: 200 true
}

func ExampleLog() {
	logger := slog.New(slog.NewTextHandler(os.Stdout, nil))
	_ = sched.Run(context.Background(), work, sched.WithVirtualTime(), sched.WithObserver(trace.Log(logger)))
	// Output: time=2000-01-01T00:00:00.000Z level=INFO msg="baton: mark" task=trace_test.work id=1 text=saving
}

func ExampleDiff() {
	const header = `{"format":"baton-trace","version":1}` + "\n"
	a, _ := trace.Read(bytes.NewBufferString(header + `{"ns":0,"kind":"mark","text":"heads"}`))
	b, _ := trace.Read(bytes.NewBufferString(header + `{"ns":0,"kind":"mark","text":"tails"}`))
	report, _ := trace.Diff(a, b)
	fmt.Print(report)
	// Output:
	// The traces first differ at step 1.
	// - step 1, 0s: the loop marks: heads
	// - (the trace ends)
	// + step 1, 0s: the loop marks: tails
	// + (the trace ends)
}
