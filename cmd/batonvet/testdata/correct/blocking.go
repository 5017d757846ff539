package correct

import (
	"context"
	"io"
	"iter"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/cases/helpers"
	"example.com/foreign"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func neverTouchesATask(ch chan int, wg *sync.WaitGroup, l *sched.Loop) {
	time.Sleep(time.Since(time.Now()))
	wg.Wait()
	_ = l.Post(func() { ch <- 1 })
	for {
		<-l.Wake()
		l.Poll(time.Millisecond)
	}
}

func offTheLoop(t *sched.Task, ch chan int, mux *http.ServeMux) error {
	go func() { ch <- 1 }()
	go download(t)
	go time.Sleep(time.Second)
	go watch(t, ch)
	go func() { watch(t, ch) }()
	helpers.FetchInBackground("a")
	foreign.Log("a")
	mux.HandleFunc("/", func(http.ResponseWriter, *http.Request) { <-ch })
	_ = helpers.Offload(t, func() { <-ch })
	_, _ = sched.Offload(t, download)
	_, err := sched.Offload(t, func(ctx context.Context) (int, error) {
		time.Sleep(time.Since(time.Now()))
		<-ctx.Done()
		return download(ctx)
	})
	return err
}

func download(context.Context) (int, error) {
	_, err := http.Get("a")
	return 0, err
}

func watch(t *sched.Task, ch chan int) {
	<-t.Done()
	ch <- 1
	watch(t, ch)
}

type request struct{ reply chan int }

func newRequest() request { return request{reply: make(chan int, 1)} }

func channelsThatDoNotWait(t *sched.Task, ch chan int, r request, items []int) {
	select {
	case v, ok := <-ch:
		print(v, ok)
	case (<-ch):
	case ch <- 1:
	default:
	}
	for len(ch) > 0 {
		<-ch
	}
	if len(ch) < cap(ch) {
		ch <- 1
	}
	r.reply <- 1

	one, three, all := make(chan int, 1), make(chan int, 3), make(chan int, len(items))
	for _, item := range items {
		all <- item
		own := make(chan int, 1)
		own <- item
		if item == 0 {
			one <- item
			break
		}
	}
	for i := 0; i < 3; i++ {
		three <- i
	}
	<-three
	close(all)
	for range all {
	}
	_, _ = primitives.Receive(t, ch)
}

func callsThatDoNotWait(t *sched.Task, wg *sync.WaitGroup, udp *net.UDPConn, r *http.Response, buffers net.Buffers) {
	wg.Add(1)
	wg.Done()
	l, _ := net.Listen("tcp", ":0")
	l.Close()
	udp.Write(nil)
	net.ParseIP(net.JoinHostPort("a", "1"))
	buffers.Read(nil)
	r.Header.Get("a")
	r.Body.Close()
	http.NewRequestWithContext(t, "GET", "a", nil)
	exec.Command("true").Start()
	io.ReadAll(strings.NewReader("a"))
}

type client struct{ simnet.Conn }

func simulatedStreams(t *sched.Task, c client, plain net.Conn) {
	_, _ = c.Read(nil)
	_, _ = c.Conn.Write(nil)
	_, _ = io.ReadAll(c.Conn)
	_, _ = plain.Read(nil)
}

type table struct {
	mu    sync.Mutex
	tasks primitives.Mutex
}

func (tb *table) unlocksInTime(t *sched.Task, locking bool) error {
	for range 3 {
		tb.mu.Lock()
		t.Go(sched.Idle)
		tb.mu.Unlock()
		_ = t.Yield()
	}
	func() {
		tb.mu.Lock()
		defer tb.mu.Unlock()
	}()
	if locking {
		tb.mu.Lock()
	}
	if !locking {
		_ = t.Yield()
	}
	if locking {
		tb.mu.Unlock()
	}
	if err := tb.tasks.Lock(t); err != nil {
		return err
	}
	defer tb.tasks.Unlock()
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return tb.waitUnlocked(t)
}

func (tb *table) waitUnlocked(t *sched.Task) error {
	tb.mu.Unlock()
	defer tb.mu.Lock()
	return t.Yield()
}

func replyMadeElsewhere() ticket {
	reply := make(chan int, 1)
	return ticket{reply: reply}
}

type mailbox struct{ latest chan int }

type ticket struct{ reply chan int }

func channelsKnownToBeReady(t *sched.Task, tk ticket, slots, results, counted chan int) {
	out, b := make(chan int, 1), mailbox{latest: make(chan int, 2)}
	tk.reply <- 1
	_ = primitives.Send(t, slots, 1)
	defer func() { <-slots }()
	_ = helpers.Offload(t, func() { close(results) })
	for range results {
	}
	_ = t.Scope(func(t *sched.Task) error { return primitives.Send(t, out, 1) })
	<-out
	if len(counted) == 0 {
		return
	}
	<-counted
	select {
	case <-b.latest:
	default:
	}
	b.latest <- 1
	if t.Err() != nil {
		<-t.Done()
	}
}

func events(ch chan int) iter.Seq[int] { return func(yield func(int) bool) { yield(<-ch) } }

func iteratorsUsedLater(t *sched.Task, ch chan int, mu *sync.Mutex, q *primitives.Queue[int]) {
	seq := events(ch)
	_ = helpers.Offload(t, func() { _ = slices.Collect(seq) })
	mu.Lock()
	items := q.All(t)
	mu.Unlock()
	for _, _ = range items {
	}
}

func unlockedByOthers(t *sched.Task, a, b *sync.Mutex) error {
	unlock := sync.OnceFunc(a.Unlock)
	a.Lock()
	unlock()
	b.Lock()
	helpers.Release(b)
	io.ReadAll(httptest.NewRecorder().Result().Body)
	return t.Yield()
}
