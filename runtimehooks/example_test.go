package runtimehooks_test

import (
	"fmt"

	"github.com/gcrlock/gcrlock/runtimehooks"
)

func ExampleSema() {
	var sema runtimehooks.Sema
	go sema.Release()
	sema.Acquire(false)
	fmt.Println("woken")
	// Output: woken
}
