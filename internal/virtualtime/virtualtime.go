// Package virtualtime declares when virtual time starts.
package virtualtime

import "time"

// Epoch is what the clock of a loop in virtual time reads at first.
var Epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
