//go:build gc && !purego

#include "go_asm.h"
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

// func walkFrames(s *Stack)
TEXT ·walkFrames(SB), NOSPLIT|NOFRAME, $0-8
	MOVD s+0(FP), R0
	MOVD $const_stackDepth, R1
	MOVD $const_largestFrame, R5
	MOVD R29, R2

next:
	MOVD   8(R2), R3
	MOVD.P R3, 8(R0)
	MOVD   R2, R4
	MOVD   (R2), R2
	SUB    R4, R2, R3
	CMP    R5, R3
	BHI    done
	SUBS   $1, R1
	BGT    next

done:
	RET
