package main

import (
	"github.com/go-logr/logr"
	"github.com/go-logr/zapr"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	ctrlzap "sigs.k8s.io/controller-runtime/pkg/log/zap"
)

// newLogger is controller-runtime's without its sampler, which has no switch. Past 100 lines of one
// message in a second that drops 99 in 100, and the line for each change of access is the audit record.
func newLogger(options ctrlzap.Options) logr.Logger {
	var unsampled zapcore.Core
	keep := zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		unsampled = core
		return core
	})
	sampled := ctrlzap.NewRaw(ctrlzap.UseFlagOptions(&options), ctrlzap.RawZapOpts(keep))
	return zapr.NewLogger(sampled.WithOptions(zap.WrapCore(func(zapcore.Core) zapcore.Core { return unsampled })))
}
