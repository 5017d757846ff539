//go:build race

package driver

import (
	"runtime"
	"unsafe"
)

// RaceEnabled reports whether this binary has the race detector.
const RaceEnabled = true

func raceCount() int                     { return runtime.RaceErrors() }
func raceAcquire(address unsafe.Pointer) { runtime.RaceAcquire(address) }
func raceRelease(address unsafe.Pointer) { runtime.RaceReleaseMerge(address) }
func raceDisable()                       { runtime.RaceDisable() }
func raceEnable()                        { runtime.RaceEnable() }
