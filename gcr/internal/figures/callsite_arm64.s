//go:build gc && !purego

#include "textflag.h"

// func returnAddress(depth int) Site
TEXT ·returnAddress(SB), NOSPLIT|NOFRAME, $0-16
	MOVD depth+0(FP), R1
	MOVD R29, R0

next:
	CBZ  R1, found
	MOVD (R0), R0
	SUB  $1, R1
	B    next

found:
	MOVD 8(R0), R0
	MOVD R0, ret+8(FP)
	RET
