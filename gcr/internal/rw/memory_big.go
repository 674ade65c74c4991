//go:build mips || mips64 || ppc64 || s390x

package rw

// hiddenByte is where bits 8 to 15 of the state word lie.
const hiddenByte = 6
