// Package mix combines numbers into IDs and seeds. Stored tokens depend on its results.
package mix

// Two combines two numbers with SplitMix64's finalizer.
func Two(a, b uint64) uint64 {
	x := a*0x9e3779b97f4a7c15 + b + 1
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
