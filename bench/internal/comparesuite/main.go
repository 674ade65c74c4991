// Comparesuite runs the tests of some packages in a plain build and in one that gcrswap has
// swapped, and fails if a test fails clearly more often in the swapped one. scripts/swapped-suites
// runs it on third-party suites.
//
// Usage, in a module that can build the packages:
//
//	comparesuite GCRSWAP PACKAGE...
package main

import (
	"fmt"
	"os"
	"strings"
)

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: comparesuite GCRSWAP PACKAGE...")
		os.Exit(2)
	}
	gcrswap, packages := os.Args[1], os.Args[2:]
	plain, swapped := goTest("go"), goTest(gcrswap, "-pkg", strings.Join(packages, " "))
	if err := compare(os.Stdout, plain, swapped, packages); err != nil {
		fmt.Fprintln(os.Stderr, "comparesuite:", err)
		os.Exit(1)
	}
}
