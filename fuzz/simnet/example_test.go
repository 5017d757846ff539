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

// greet is a server. It knows nothing of what kind of machine it is on.
func greet(t *sched.Task, listener simnet.Listener) error {
	for {
		conn, err := listener.Accept(t)
		if err != nil {
			return err
		}
		t.Go(func(t *sched.Task) error {
			t.Own(conn)
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				_, _ = fmt.Fprintln(conn, "hello,", lines.Text()) // if that fails, so does the next Scan
			}
			return t.Err()
		})
	}
}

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

func Example() {
	err := sched.Run(context.Background(), func(t *sched.Task) error {
		world, err := simnet.New(t, simnet.Config{Link: simnet.Link{MinLatency: 10 * time.Millisecond}})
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
			fmt.Printf("%q after %v\n", answer, t.Now().Sub(began).Truncate(time.Second))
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

// save replaces a file in one step, but forgets to sync it first.
func save(t *sched.Task, disk simnet.Disk, text string) error {
	file, err := disk.OpenFile(t, "new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, text)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := disk.Rename(t, "new", "settings"); err != nil {
		return err
	}
	return disk.SyncDir(t)
}

// editor checks what it finds when it starts, and then saves once a second.
func editor(t *sched.Task, m simnet.Machine) error {
	const settings = "tabs=4"
	if file, err := m.OpenFile(t, "settings", os.O_RDONLY); err == nil {
		if text, err := io.ReadAll(file); err != nil || string(text) != settings {
			return errors.Join(err, fmt.Errorf("the settings are %q", text))
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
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

func ExampleWorld_Chaos() {
	report := fuzz.Search(func(t *sched.Task, _ *fuzz.Sim) error {
		world, err := simnet.New(t, simnet.Config{})
		if err != nil {
			return err
		}
		world.Start("laptop", editor, sched.Daemon())
		return world.Chaos(t, 10*time.Second, simnet.Schedule{Faults: simnet.Crashes | simnet.Pauses})
	})
	fmt.Println(report.Failure.Err)
	fmt.Println(report.Failure.Deviations, "deviations: a crash, and a write that it loses")
	// Output:
	// task fuzz.scenario/laptop [host=laptop]: the settings are ""
	// 2 deviations: a crash, and a write that it loses
}
