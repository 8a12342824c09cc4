package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// gcPercent lets the heap grow by a fifth between collections, where Go would let it double. It is
// mostly objects at rest and the manager is mostly idle, so memory is dearer than CPU time.
const gcPercent = 20

func spareMemory(profiling bool) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if !profiling {
		runtime.MemProfileRate = 0
	}
}
