//go:build !race

package driver

import "unsafe"

const raceEnabled = false

func raceCount() int             { return 0 }
func raceAcquire(unsafe.Pointer) {}
func raceRelease(unsafe.Pointer) {}
