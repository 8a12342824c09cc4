package main

import (
	"github.com/go-logr/logr"
	"github.com/go-logr/zapr"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	ctrlzap "sigs.k8s.io/controller-runtime/pkg/log/zap"
)

// maxVerbosity stops short of the level at which client-go logs the bodies of answers, Secrets included.
const maxVerbosity = 7

// newLogger is controller-runtime's without its sampler, which has no switch. Past 100 lines of one
// message in a second that drops 99 in 100, and the line for each change of access is the audit record.
func newLogger(options ctrlzap.Options) logr.Logger {
	var unsampled zapcore.Core
	keep := zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		unsampled = core
		return core
	})
	sampled := ctrlzap.NewRaw(ctrlzap.UseFlagOptions(&options), ctrlzap.RawZapOpts(keep))
	logger := sampled.WithOptions(zap.WrapCore(func(zapcore.Core) zapcore.Core { return lazyCore{unsampled} }))
	if unsampled.Enabled(-maxVerbosity - 1) {
		logger = logger.WithOptions(zap.IncreaseLevel(zapcore.Level(-maxVerbosity)))
	}
	return zapr.NewLogger(logger)
}

// lazyCore encodes a logger's fields only once it writes a line. Each reconcile gets a logger of its
// own, and few use it.
type lazyCore struct{ zapcore.Core }

func (c lazyCore) With(fields []zapcore.Field) zapcore.Core {
	return lazyCore{zapcore.NewLazyWith(c.Core, fields)}
}
