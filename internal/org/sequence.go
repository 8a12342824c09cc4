package org

import (
	"math"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/engine"
)

// inProgress is later than every sequence number. It stands for the end of a write that has not ended.
const inProgress = engine.Seq(math.MaxUint64)

var lastSeq atomic.Uint64

// NextSeq returns a sequence number higher than all before it.
func NextSeq() engine.Seq { return engine.Seq(lastSeq.Add(1)) }
