//go:build gc && !purego

#include "textflag.h"

// func pause()
TEXT ·pause(SB), NOSPLIT, $0-0
	ISB $15
	RET

// func goroutine() uintptr
TEXT ·goroutine(SB), NOSPLIT, $0-8
	MOVD g, ret+0(FP)
	RET

// func waitEvent(word *uint64, old uint64)
//
// The exclusive load arms this core's monitor, so another core's store to the
// word ends the WFE. SEVL and the first WFE use up any event left from earlier.
TEXT ·waitEvent(SB), NOSPLIT, $0-16
	MOVD word+0(FP), R0
	MOVD old+8(FP), R1
	SEVL
	WFE
	LDAXR (R0), R2
	CMP R1, R2
	BNE changed
	WFE

changed:
	CLREX
	RET
