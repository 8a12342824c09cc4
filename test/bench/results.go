package main

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"
	"time"
)

// results is all that was measured on one machine. It is saved, so that a part can be run alone.
type results struct {
	Hardware   string            `json:"hardware"`
	Kubernetes string            `json:"kubernetes"`
	Sizes      map[size]*runs    `json:"sizes"`
	Revocation *revocationResult `json:"revocation,omitempty"`
	Isolation  *isolationResult  `json:"isolation,omitempty"`
	Groups     *groupsResult     `json:"groups,omitempty"`
	Members    *memberResult     `json:"members,omitempty"`
	Plan       *planResult       `json:"plan,omitempty"`
	History    *historyResult    `json:"history,omitempty"`
	// Loaded names the parts that began while the machine was busy.
	Loaded map[string]bool `json:"loaded,omitempty"`
}

// importResult is the way from an empty cluster to all Ready, or to the time cap.
type importResult struct {
	Time            time.Duration `json:"time"`
	Capped          bool          `json:"capped,omitempty"`
	Ready           int           `json:"ready"`
	BackendRequests int           `json:"backendRequests"`
	APIWrites       apiWrites     `json:"apiWrites"`
	APIServerCPU    time.Duration `json:"apiServerCPU"`
	// Chore is the mean CPU time of a fixed piece of work during the import.
	Chore time.Duration `json:"chore"`
	// The floor has no process of its own, and so neither of these.
	CPU        time.Duration `json:"cpu,omitempty"`
	PeakMemory int           `json:"peakMemory,omitempty"`
}

// steadyResult is the total over some intervals with all in sync.
type steadyResult struct {
	Intervals       int           `json:"intervals"`
	BackendRequests int           `json:"backendRequests"`
	BackendWrites   int           `json:"backendWrites"`
	APIWrites       apiWrites     `json:"apiWrites"`
	CPU             time.Duration `json:"cpu"`
}

func (s steadyResult) perInterval(total int) float64 { return float64(total) / float64(s.Intervals) }

type restartResult struct {
	Time            time.Duration `json:"time"`
	Listings        int           `json:"listings"`
	BackendRequests int           `json:"backendRequests"`
	BackendWrites   int           `json:"backendWrites"`
	APIWrites       apiWrites     `json:"apiWrites"`
	PeakMemory      int           `json:"peakMemory"`
}

type rolesyncResult struct {
	Users   int           `json:"users"`
	Import  importResult  `json:"import"`
	Steady  steadyResult  `json:"steady"`
	Restart restartResult `json:"restart"`
	// BindingBytes is a Ready binding as JSON; EtcdBytes is the database after the import.
	BindingBytes int `json:"bindingBytes"`
	EtcdBytes    int `json:"etcdBytes"`
}

func (r *rolesyncResult) peakMemory() int { return max(r.Import.PeakMemory, r.Restart.PeakMemory) }

type baselineResult struct {
	Import importResult `json:"import"`
	// Steady is missing if the import was capped.
	Steady *steadyResult `json:"steady,omitempty"`
}

type revocationResult struct {
	Import  size      `json:"import"`
	Latency latencies `json:"latency"`
}

type isolationResult struct {
	Healthy latencies `json:"healthy"`
	Hung    latencies `json:"hung"`
}

type latencies struct {
	Samples int           `json:"samples"`
	Median  time.Duration `json:"median"`
	P99     time.Duration `json:"p99"`
	Max     time.Duration `json:"max"`
}

// percentiles goes by nearest rank, and needs at least one sample.
func percentiles(samples []time.Duration) latencies {
	sorted := slices.Sorted(slices.Values(samples))
	rank := func(percent int) time.Duration { return sorted[int(math.Ceil(float64(percent*len(sorted))/100))-1] }
	return latencies{Samples: len(sorted), Median: rank(50), P99: rank(99), Max: rank(100)}
}

func (r *results) sizes() []size { return slices.Sorted(maps.Keys(r.Sizes)) }

// rolesyncSizes are those at which Rolesync was measured.
func (r *results) rolesyncSizes() []size {
	return slices.DeleteFunc(r.sizes(), func(s size) bool { return len(r.Sizes[s].Rolesync) == 0 })
}

func (r *results) at(s size) *runs {
	if r.Sizes[s] == nil {
		r.Sizes[s] = &runs{}
	}
	return r.Sizes[s]
}

func newResults() *results { return &results{Sizes: map[size]*runs{}, Loaded: map[string]bool{}} }

func loadResults(path string) (*results, error) {
	loaded := newResults()
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return loaded, nil
	}
	if err != nil {
		return nil, err
	}
	return loaded, json.Unmarshal(content, loaded)
}

func (r *results) save(path string) error {
	content, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(content, '\n'), 0o600)
}
