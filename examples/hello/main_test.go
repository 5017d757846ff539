package main

func Example() {
	main()
	// Output: 12472 timeout: expired
}
