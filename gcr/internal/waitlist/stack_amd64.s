//go:build gc && !purego

#include "textflag.h"

// func fetchStack()
//
// A prefetch never faults, so it may reach past the end of the stack.
TEXT ·fetchStack(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ $512, AX

next:
	// PREFETCHW (SP)(AX*1), which Go's assembler does not know
	BYTE $0x0f; BYTE $0x0d; BYTE $0x0c; BYTE $0x04
	SUBQ $64, AX
	JNE  next
	RET
