package main

func Example() {
	main()
	// Output: counted to 100000
}
