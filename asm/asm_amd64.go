//go:build gc && !purego

package asm

func pause()
func goroutine() uintptr
func cpuid(leaf uint32) (eax, ecx, edx uint32)
func rdpid() uint32
func rdtscp() uint32

func waitWord(*uint64, uint64) { pause() }

func cpuReader() func() (cpu, node int) {
	switch {
	case hasRDPID():
		return func() (int, int) { return splitAux(rdpid()) }
	case hasRDTSCP():
		return func() (int, int) { return splitAux(rdtscp()) }
	}
	return nil
}

// splitAux decodes TSC_AUX as Linux fills it: the node above 12 bits of CPU id.
func splitAux(aux uint32) (cpu, node int) { return int(aux & 0xfff), int(aux >> 12) }

// x/sys/cpu reports neither of these instructions.
func hasRDPID() bool {
	const leaf, bit = 7, 22
	highest, _, _ := cpuid(0)
	_, ecx, _ := cpuid(leaf)
	return highest >= leaf && ecx>>bit&1 != 0
}

func hasRDTSCP() bool {
	const leaf, bit = 0x80000001, 27
	highest, _, _ := cpuid(0x80000000)
	_, _, edx := cpuid(leaf)
	return highest >= leaf && edx>>bit&1 != 0
}
