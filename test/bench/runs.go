package main

import (
	"cmp"
	"slices"
)

// runs are all that each subject did at one size.
type runs struct {
	Floor    []*importResult   `json:"floor,omitempty"`
	Rolesync []*rolesyncResult `json:"rolesync,omitempty"`
	Baseline []*baselineResult `json:"baseline,omitempty"`
}

// atSize is one run of each subject; any may be nil.
type atSize struct {
	Floor    *importResult
	Rolesync *rolesyncResult
	Baseline *baselineResult
}

// importer is the result of any subject on one cluster.
type importer interface{ imported() *importResult }

func (r *importResult) imported() *importResult   { return r }
func (r *rolesyncResult) imported() *importResult { return &r.Import }
func (r *baselineResult) imported() *importResult { return &r.Import }

func (r *runs) typical() *atSize {
	return &atSize{Floor: median(r.Floor), Rolesync: median(r.Rolesync), Baseline: median(r.Baseline)}
}

func byTime[R importer](all []R) []R {
	return slices.SortedFunc(slices.Values(all), func(a, b R) int { return cmp.Compare(a.imported().Time, b.imported().Time) })
}

// median is the run whose import took the middle time; nil if there is none.
func median[R importer](all []R) (middle R) {
	if len(all) == 0 {
		return middle
	}
	return byTime(all)[len(all)/2]
}

// subject is one who imported a workload.
type subject struct {
	name string
	// imports are in order of time, and result is the median one.
	imports []*importResult
	result  *importResult
}

func (r *runs) subjects() []subject {
	all := []subject{subjectOf("Floor", r.Floor), subjectOf("Rolesync", r.Rolesync), subjectOf("Baseline", r.Baseline)}
	return slices.DeleteFunc(all, func(s subject) bool { return s.result == nil })
}

func subjectOf[R importer](name string, all []R) subject {
	s := subject{name: name}
	for _, each := range byTime(all) {
		s.imports = append(s.imports, each.imported())
	}
	s.result = median(s.imports)
	return s
}
