package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// part is what can be run alone.
type part string

const (
	partFloor      part = "floor"
	partRolesync   part = "rolesync"
	partBaseline   part = "baseline"
	partRevocation part = "revocation"
	partIsolation  part = "isolation"
	partGroups     part = "groups"
	partMembers    part = "members"
	partPlan       part = "plan"
	partHistory    part = "history"
)

var allParts = []part{partFloor, partRolesync, partBaseline, partRevocation, partIsolation, partGroups, partMembers, partPlan, partHistory}

func (p part) at(s size) string { return fmt.Sprintf("%s at %s", p, s) }

const maxRoles = 100_000

type options struct {
	parts           []part
	sizes           []size
	rounds          int
	revocations     int
	grants          int
	baselineCap     time.Duration
	timeout         time.Duration
	out             string
	allowLoad       bool
	managerBinary   string
	managerFlags    []string
	finalizerPolicy bool
}

func (o *options) wants(p part) bool { return slices.Contains(o.parts, p) }

func parseFlags(args []string) (options, error) {
	o := options{parts: allParts, sizes: []size{200, 2000}}
	set := flag.NewFlagSet("bench [flags] [-- the manager's flags]", flag.ExitOnError)
	set.Func("parts", fmt.Sprintf("which of %v to run, with commas between; none only rewrites the page (default all)", allParts), o.setParts)
	set.Func("roles", "sizes to run, as numbers of roles with ten bindings each; revocation takes the first, and groups the last (default 200,2000)", o.setSizes)
	set.IntVar(&o.rounds, "rounds", 3, "how often each subject is run at the first size, where a run is short and so varies most")
	set.IntVar(&o.revocations, "revocations", 100, "how many revocations are timed, and how many changes of one member")
	set.IntVar(&o.grants, "grants", 12, "grants timed on each connection before the hang and after it; twice as many during it")
	set.DurationVar(&o.baselineCap, "baseline-cap", 90*time.Second, "stop the baseline's import after this, or after twice Rolesync's time if that is longer")
	set.DurationVar(&o.timeout, "timeout", 30*time.Minute, "give up on a part after this")
	set.StringVar(&o.out, "out", "", "keep the results, the page and the chart in this directory, and leave docs/ alone")
	set.BoolVar(&o.allowLoad, "allow-load", false, "measure on a busy machine, and say so on the page")
	set.StringVar(&o.managerBinary, "manager", "", "the manager's binary (default: build it)")
	set.BoolVar(&o.finalizerPolicy, "finalizer-policy", true, "have the API server add the finalizer, as the chart does; turn it off only with --out")
	if err := set.Parse(args); err != nil {
		return o, err
	}
	o.managerFlags = set.Args()
	if len(o.managerFlags) > 0 && !strings.HasPrefix(o.managerFlags[0], "-") {
		return o, fmt.Errorf("%q is not a flag", o.managerFlags[0])
	}
	if !o.finalizerPolicy && o.out == "" {
		return o, errors.New("--finalizer-policy=false needs --out, because the page describes runs with the policy")
	}
	if min(o.rounds, o.revocations, o.grants) < 1 {
		return o, errors.New("--rounds, --revocations and --grants must be at least 1")
	}
	return o, nil
}

func (o *options) setParts(list string) error {
	o.parts = nil
	if list == "none" {
		return nil
	}
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(allParts, part(name)) {
			return fmt.Errorf("%q is not one of %v", name, allParts)
		}
		o.parts = append(o.parts, part(name))
	}
	return nil
}

func (o *options) setSizes(list string) error {
	o.sizes = nil
	for number := range strings.SplitSeq(list, ",") {
		roles, err := strconv.Atoi(number)
		if err != nil || roles < 1 || roles > maxRoles {
			return fmt.Errorf("%q is not a number from 1 to %d", number, maxRoles)
		}
		o.sizes = append(o.sizes, size(roles))
	}
	return nil
}
