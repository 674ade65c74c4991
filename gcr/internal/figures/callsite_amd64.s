//go:build gc && !purego

#include "textflag.h"

// func returnAddress(depth int) Site
TEXT ·returnAddress(SB), NOSPLIT|NOFRAME, $0-16
	MOVQ depth+0(FP), CX
	MOVQ BP, AX

next:
	DECQ CX
	JLT  found
	MOVQ (AX), AX
	JMP  next

found:
	MOVQ 8(AX), AX
	MOVQ AX, ret+8(FP)
	RET
