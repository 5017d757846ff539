package simnet_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// greet is a server that answers each line with a greeting. The same code runs on a simulated
// machine and on a real one.
func greet(t *sched.Task, listener simnet.Listener) error {
	for {
		conn, err := listener.Accept(t)
		if err != nil {
			return err
		}
		t.Go(func(t *sched.Task) error {
			t.Own(conn)
			lines := bufio.NewScanner(conn)
			for lines.Scan() {
				// If this write fails, so does the next Scan.
				_, _ = fmt.Fprintln(conn, "hello,", lines.Text())
			}
			return t.Err()
		})
	}
}

// ask sends one line to the server at address, and returns the reply.
func ask(t *sched.Task, m simnet.Machine, address string) (string, error) {
	conn, err := m.Dial(t, address)
	if err != nil {
		return "", err
	}
	t.Own(conn)
	if _, err := fmt.Fprintln(conn, "world"); err != nil {
		return "", err
	}
	return bufio.NewReader(conn).ReadString('\n')
}

// The client gets its answer only after the partition is repaired, a minute later.
func Example() {
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		link := simnet.Link{MinLatency: 10 * time.Millisecond}
		world, err := simnet.New(t, simnet.Config{Link: link})
		if err != nil {
			return err
		}
		server := world.Start("server", func(t *sched.Task, m simnet.Machine) error {
			listener, err := m.Listen(t, ":80")
			if err != nil {
				return err
			}
			return greet(t, listener)
		}, sched.Daemon())

		client := world.Start("client", func(t *sched.Task, m simnet.Machine) error {
			began := t.Now()
			answer, err := ask(t, m, "server:80")
			elapsed := t.Now().Sub(began)
			fmt.Printf("%q after %v\n", answer, elapsed.Truncate(time.Second))
			return err
		})

		server.LinksTo(client).Partition()
		if err := t.Sleep(time.Minute); err != nil {
			return err
		}
		world.Links().Repair()
		return client.Wait(t)
	}, sched.WithVirtualTime())
	fmt.Println(err)
	// Output:
	// "hello, world\n" after 1m0s
	// <nil>
}

// The same server and client run on the real network.
func ExampleReal() {
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		m, err := simnet.Real(t, "")
		if err != nil {
			return err
		}
		listener, err := m.Listen(t, "127.0.0.1:0")
		if err != nil {
			return err
		}
		t.Go(func(t *sched.Task) error { return greet(t, listener) }, sched.Daemon())
		answer, err := ask(t, m, listener.Addr().String())
		fmt.Print(answer)
		return err
	})
	fmt.Println(err)
	// Output:
	// hello, world
	// <nil>
}

// save replaces the settings file by renaming a new one over it. It has a bug: it does not sync
// the new file before the rename.
func save(t *sched.Task, disk simnet.Disk, text string) error {
	file, err := disk.OpenFile(t, "new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, writeErr := io.WriteString(file, text)
	if err := errors.Join(writeErr, file.Close()); err != nil {
		return err
	}
	if err := disk.Rename(t, "new", "settings"); err != nil {
		return err
	}
	return disk.SyncDir(t)
}

// checkSavedSettings returns an error if the settings file exists and does not contain want.
func checkSavedSettings(t *sched.Task, disk simnet.Disk, want string) error {
	file, err := disk.OpenFile(t, "settings", os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	text, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	if string(text) != want {
		return fmt.Errorf("the settings are %q", text)
	}
	return nil
}

// editor checks its settings when it starts, and then saves them once a second.
func editor(t *sched.Task, m simnet.Machine) error {
	const settings = "tabs=4"
	if err := checkSavedSettings(t, m, settings); err != nil {
		return err
	}
	for {
		if err := save(t, m, settings); err != nil {
			return err
		}
		if err := t.Sleep(time.Second); err != nil {
			return err
		}
	}
}

// A search with crashes finds the missing sync in save.
func ExampleWorld_Chaos() {
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		world, err := simnet.New(task, simnet.Config{})
		if err != nil {
			return err
		}
		world.Start("laptop", editor, sched.Daemon())
		return world.Chaos(task, 10*time.Second, simnet.Schedule{Faults: simnet.Crashes | simnet.Pauses})
	})
	fmt.Println(report.Failure.Err)
	fmt.Println(report.Failure.Deviations, "deviations: a crash, and a write that it loses")
	// Output:
	// task fuzz.scenario/laptop [host=laptop]: the settings are ""
	// 2 deviations: a crash, and a write that it loses
}
