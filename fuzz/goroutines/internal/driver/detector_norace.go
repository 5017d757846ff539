//go:build !race

package driver

import "unsafe"

// RaceEnabled reports whether this binary has the race detector.
const RaceEnabled = false

func raceCount() int             { return 0 }
func raceAcquire(unsafe.Pointer) {}
func raceRelease(unsafe.Pointer) {}
func raceDisable()               {}
func raceEnable()                {}
