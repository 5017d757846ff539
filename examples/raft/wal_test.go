package main

import (
	"errors"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

func TestTheLogKeepsWhatWasSyncedAndInventsNothing(t *testing.T) {
	fuzz.Explore(t, func(t *sched.Task, s *fuzz.Sim) error {
		var written []record
		synced := 0
		use := func(t *sched.Task, m simnet.Machine) error {
			log, records, err := openWAL(t, m)
			if err != nil {
				return err
			}
			s.Sometimes("a record is lost", len(records) < len(written))
			require.GreaterOrEqual(s, len(records), synced)
			require.Equal(s, slices.Clip(written[:len(records)]), append(written[:0:0], records...))
			for written, synced = records, len(records); ; synced = len(written) {
				n := m.Rand().Uint64()
				written = append(written, record{promises{n, 2, 3}, []content{{n, 4, []byte("data")}}})
				if err := log.append(written[len(written)-1]); err != nil {
					return err
				}
				if err := log.file.Sync(t); err != nil {
					return err
				}
			}
		}
		world, err := simnet.New(t, simnet.Config{})
		require.NoError(s, err)
		world.Start("node", func(t *sched.Task, m simnet.Machine) error {
			for {
				err := t.Scope(func(t *sched.Task) error { return use(t, m) })
				if !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.ENOSPC) {
					return err
				}
			}
		}, sched.Daemon())
		return world.Chaos(t, 200*time.Millisecond, simnet.Schedule{
			Faults: simnet.DiskErrors | simnet.FullDisks, Always: simnet.Crashes, Longest: 10 * time.Millisecond,
		})
	}, runs(300))
}
