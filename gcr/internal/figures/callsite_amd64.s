//go:build gc && !purego

#include "go_asm.h"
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

// func walkFrames(s *Stack)
TEXT ·walkFrames(SB), NOSPLIT|NOFRAME, $0-8
	MOVQ s+0(FP), DI
	MOVQ $const_stackDepth, CX
	MOVQ BP, AX

next:
	MOVQ 8(AX), DX
	MOVQ DX, (DI)
	ADDQ $8, DI
	MOVQ AX, BX
	MOVQ (AX), AX
	MOVQ AX, DX
	SUBQ BX, DX
	CMPQ DX, $const_largestFrame
	JHI  done
	DECQ CX
	JGT  next

done:
	RET
