// Package plural formats counts for the messages of package fuzz.
package plural

import "fmt"

// Count returns n followed by noun, with an "s" unless n is 1: "1 run", "3 runs".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
