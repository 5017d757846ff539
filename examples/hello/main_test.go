package main

func Example() {
	main()
	// Output: [rice stew]
}
