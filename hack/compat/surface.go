package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// surface is what users of one version can rely on.
type surface struct {
	CRDs         map[string]crd     `json:"crds"`
	Commands     map[string]command `json:"commands"`
	Metrics      map[string]metric  `json:"metrics"`
	EventReasons []string           `json:"eventReasons"`
	GoAPI        map[string]goFiles `json:"goAPI"`
}

func readSurface(ctx context.Context, dir string) (surface, error) {
	api, apiErr := loadPackages(ctx, dir, withSource, "./api/...")
	internal, internalErr := loadPackages(ctx, dir, withSource, "./internal/...")
	if err := errors.Join(apiErr, internalErr); err != nil {
		return surface{}, err
	}
	crds, crdsErr := readCRDs(dir)
	commands, commandsErr := readCommands(ctx, dir)
	metrics, metricsErr := readMetrics(internal)
	goAPI, goAPIErr := readGoAPI(api)
	read := surface{CRDs: crds, Commands: commands, Metrics: metrics, EventReasons: readEventReasons(internal), GoAPI: goAPI}
	if err := errors.Join(crdsErr, commandsErr, metricsErr, goAPIErr); err != nil {
		return surface{}, err
	}
	return read, read.checkComplete()
}

// checkComplete keeps a reader that no longer fits the code from recording a release that promises nothing.
func (s surface) checkComplete() (err error) {
	for part, size := range map[string]int{
		"CRDs": len(s.CRDs), "metrics": len(s.Metrics), "Event reasons": len(s.EventReasons), "Go API": len(s.GoAPI),
		"flags of the manager": len(s.Commands[managerName].Flags), "flags of the plugin": len(s.Commands[pluginName].Flags),
	} {
		if size == 0 {
			err = errors.Join(err, fmt.Errorf("found no %s", part))
		}
	}
	return err
}

// breaks has one line for each change that may break a user of the release.
type breaks []string

func (b *breaks) add(where, format string, args ...any) {
	*b = append(*b, where+": "+fmt.Sprintf(format, args...))
}

func (b *breaks) ifChanged(where, what, released, current string) {
	if released != current {
		b.add(where, "%s changed from %q to %q", what, released, current)
	}
}

func (b *breaks) ifRemoved(where, what string, released, current []string) {
	for _, name := range released {
		if !slices.Contains(current, name) {
			b.add(where, "%s %s removed", what, name)
		}
	}
}

// compareEach reports the released entries that are gone, and compares the others.
func compareEach[T any](b *breaks, prefix string, released, current map[string]T, compare func(where string, released, current T)) {
	for name, was := range released {
		if is, found := current[name]; found {
			compare(prefix+name, was, is)
		} else {
			b.add(prefix+name, "removed")
		}
	}
}

func compare(ctx context.Context, released, current surface) (breaks, error) {
	var found breaks
	compareEach(&found, "CRD ", released.CRDs, current.CRDs, found.compareCRD)
	compareEach(&found, "command ", released.Commands, current.Commands, found.compareCommand)
	compareEach(&found, "metric ", released.Metrics, current.Metrics, found.compareMetric)
	found.ifRemoved("Events", "reason", released.EventReasons, current.EventReasons)
	err := found.compareGoAPI(ctx, released.GoAPI, current.GoAPI)
	slices.Sort(found)
	return found, err
}
