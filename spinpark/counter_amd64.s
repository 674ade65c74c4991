//go:build gc && !purego

#include "textflag.h"

// func counter() int64
TEXT ·counter(SB), NOSPLIT, $0-8
	RDTSC
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, ret+0(FP)
	RET

// func nominalHz() int64
//
// No instruction gives the rate on every CPU, so this is a typical one.
TEXT ·nominalHz(SB), NOSPLIT, $0-8
	MOVQ $2500000000, AX
	MOVQ AX, ret+0(FP)
	RET
