package trace

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/baton/baton/sched"
)

// defaultWait is how long the loop has to answer a request that has no wait parameter.
const defaultWait = 2 * time.Second

// Handler serves the loop's task tree as plain text. It takes these parameters:
//
//	format=json  the [Tree] as JSON
//	task=ID      that task's [Traceback]
//	wait=10s     how long the loop has to answer; the default is 2s
//
// If the loop does not answer, the status is 503 and the text is the error of [Fetch], which shows
// what is blocking the loop. Like [net/http/pprof], the handler reveals the program's internals and
// does no authentication.
func Handler(loop *sched.Loop) http.Handler {
	requireArg(loop != nil, "Handler", "loop")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		resp := respond(r, loop)
		w.Header().Set("Content-Type", resp.contentType+"; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(resp.status)
		_, _ = io.WriteString(w, resp.body) // An error means only that the client has gone.
	})
}

// A response is what Handler sends for one request.
type response struct {
	status      int
	contentType string
	body        string
}

func textResponse(status int, body string) response {
	return response{status: status, contentType: "text/plain", body: body}
}

func errorResponse(status int, format string, args ...any) response {
	return textResponse(status, fmt.Sprintf(format, args...)+"\n")
}

// respond checks the parameters of r, and answers it.
func respond(r *http.Request, loop *sched.Loop) response {
	query := r.URL.Query()
	task, wait, format := query.Get("task"), query.Get("wait"), query.Get("format")
	wantsTraceback := task != ""

	taskID, err := strconv.ParseUint(cmp.Or(task, "0"), 10, 64)
	if err != nil {
		return errorResponse(http.StatusBadRequest, "task=%q: give a task's number, as the tree shows it after #", task)
	}
	timeout, err := time.ParseDuration(cmp.Or(wait, defaultWait.String()))
	if err != nil || timeout <= 0 {
		return errorResponse(http.StatusBadRequest, "wait=%q: give a positive duration, such as 10s", wait)
	}
	if format != "" && (format != "json" || wantsTraceback) {
		return errorResponse(http.StatusBadRequest, "format=%q: the only other format is json, for the tree", format)
	}

	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	if wantsTraceback {
		return tracebackResponse(ctx, loop, taskID)
	}
	return treeResponse(ctx, loop, format)
}

func treeResponse(ctx context.Context, loop *sched.Loop, format string) response {
	tree, err := Fetch(ctx, loop)
	switch {
	case err != nil:
		return errorResponse(http.StatusServiceUnavailable, "%v", err)
	case format == "json":
		return response{status: http.StatusOK, contentType: "application/json", body: string(marshal(tree)) + "\n"}
	}
	return textResponse(http.StatusOK, tree.String())
}

func tracebackResponse(ctx context.Context, loop *sched.Loop, taskID uint64) response {
	traceback, err := queryLoop(ctx, loop, func() string {
		task := findTask(loop.Root(), taskID)
		if task == nil {
			return ""
		}
		return Traceback(task)
	})
	switch {
	case err != nil:
		return errorResponse(http.StatusServiceUnavailable, "%v", err)
	case traceback == "":
		return errorResponse(http.StatusNotFound, "no live task has the number %d", taskID)
	}
	return textResponse(http.StatusOK, traceback)
}

// findTask returns the task that has the ID among top and its descendants, or nil if none has.
func findTask(top *sched.Task, id uint64) *sched.Task {
	if top.ID() == id {
		return top
	}
	for child := range top.Children() {
		if found := findTask(child, id); found != nil {
			return found
		}
	}
	return nil
}
