// Package blocking has the mistakes that the blocking check must report.
package blocking

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"sync"
	clock "time"

	"example.com/cases/helpers"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func waits(t *sched.Task, wg *sync.WaitGroup, cond *sync.Cond, other *sched.Loop) {
	clock.Sleep(clock.Second)     // want `clock.Sleep blocks the loop, and every task on it: use Task.Sleep$`
	defer wg.Wait()               // want `wg.Wait blocks the loop.*Task.Scope`
	cond.Wait()                   // want `use a primitives.Event`
	_ = other.Call(t, sched.Idle) // want `other.Call blocks`
}

type peer struct{ net.Conn }

func network(t *sched.Task, l net.Listener, tcp *net.TCPConn, udp *net.UDPConn, p peer, client *http.Client) {
	conn, _ := net.Dial("tcp", "a:1")            // want `net.Dial blocks the loop.*: call it inside sched.Offload`
	conn.Read(nil)                               // want `conn.Read blocks`
	tcp.Write(nil)                               // want `tcp.Write blocks`
	udp.ReadFromUDP(nil)                         // want `blocks`
	p.Read(nil)                                  // want `p.Read blocks`
	l.Accept()                                   // want `l.Accept blocks`
	net.LookupHost("a")                          // want `blocks`
	net.DefaultResolver.LookupIP(t, "ip", "a")   // want `blocks`
	new(net.Dialer).DialContext(t, "tcp", "a:1") // want `blocks`
	io.Copy(io.Discard, conn)                    // want `io.Copy blocks`
	response, _ := http.Get("a")                 // want `http.Get blocks`
	io.ReadAll(response.Body)                    // want `io.ReadAll blocks`
	client.Do(nil)                               // want `client.Do blocks`
	http.ListenAndServe(":0", nil)               // want `blocks`
}

func commands(t *sched.Task) {
	cmd := exec.CommandContext(t, "true")
	cmd.Run()            // want `cmd.Run blocks`
	cmd.Wait()           // want `blocks`
	cmd.Output()         // want `blocks`
	cmd.CombinedOutput() // want `blocks`
}

func literals(t *sched.Task, mu *primitives.Mutex, once *sync.Once) error {
	pause := func() {
		clock.Sleep(1) // want `Task.Sleep$`
	}
	pause()
	once.Do(func() {
		clock.Sleep(1) // want `blocks`
	})
	slices.SortFunc([]int{}, func(int, int) int {
		clock.Sleep(1) // want `blocks`
		return 0
	})
	_ = t.Loop().Post(func() {
		clock.Sleep(1) // want `blocks`
	})
	return mu.With(t, func() error {
		clock.Sleep(1) // want `blocks`
		return nil
	})
}

func main() {
	clock.Sleep(1)
	_ = sched.Run(context.Background(), func(t *sched.Task) error {
		retry()
		return helpers.Fetch("a") // want `helpers.Fetch leads to http.Get at helpers.go:\d+, which blocks the loop`
	})
}

func retry() { backOff() }

func backOff() {
	clock.Sleep(1) // want `use Task.Sleep \(task code gets here from calls.go:\d+\)`
}

type worker struct{ task *sched.Task }

// step takes no task, but it suspends, so it is task code.
func (w *worker) step() error {
	clock.Sleep(1) // want `blocks`
	return w.task.Yield()
}

func generic[T any, C ~chan T](t *sched.Task, ch chan T, named C) {
	<-ch              // want `a receive from ch`
	<-named           // want `a receive from named`
	for range named { // want `a range over named`
	}
}

func streams(t *sched.Task, conn net.Conn, response *http.Response) {
	conn.Write(nil)    // want `or, if the connection is simnet's, declare it as a simnet.Conn`
	fmt.Fprintln(conn) // want `fmt.Fprintln blocks`
	lines := bufio.NewScanner(conn)
	for lines.Scan() { // want `lines.Scan blocks`
		print(lines.Text())
	}
	json.NewDecoder(response.Body).Decode(nil) // want `Decode blocks the loop.*sched.Offload$`
	response.Body.Read(nil)                    // want `blocks`
}

// needsATask rejects a nil task, so its task is not optional.
func needsATask(t *sched.Task) error {
	if t == nil {
		panic("no task")
	}
	clock.Sleep(1) // want `blocks`
	return t.Yield()
}

// calledOnlyByATest is task code, even though the test calls it on another goroutine.
func calledOnlyByATest(t *sched.Task) {
	clock.Sleep(1) // want `blocks`
}
