package check

import (
	"context"
	"maps"
	"regexp"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// suggestion matches the part of a message that may differ while the problem is the same.
var suggestion = regexp.MustCompile(` \(did you mean [^)]*\)`)

// Check runs the webhook's rules on the input, and looks for dangling references and duplicate claims.
// The rest are manifests that are applied along with the input. Of their problems, it reports only those
// that the input causes, such as a conflict between two bindings over a member that the input adds.
func Check(ctx context.Context, input, rest *manifest.Set, options Options) (Result, error) {
	result, err := checkSet(ctx, joined(input, rest), options)
	if err != nil {
		return Result{}, err
	}
	alone, err := checkSet(ctx, rest, options)
	if err != nil {
		return Result{}, err
	}
	result.Objects = len(input.Manifests) + len(input.Broken)
	result.Errors, result.Warnings = without(result.Errors, alone.Errors), without(result.Warnings, alone.Warnings)
	return result, nil
}

func joined(input, rest *manifest.Set) *manifest.Set {
	all := &manifest.Set{
		Manifests: slices.Clone(input.Manifests), Problems: slices.Clone(input.Problems), Warnings: input.Warnings,
		Namespaces: map[string]map[string]string{}, Broken: map[plan.ObjectKey]bool{},
	}
	for _, set := range []*manifest.Set{rest, input} {
		maps.Copy(all.Namespaces, set.Namespaces)
		maps.Copy(all.Broken, set.Broken)
	}
	own := map[plan.ObjectKey]manifest.Manifest{}
	for _, m := range input.Manifests {
		own[plan.KeyOf(m.Object)] = m
	}
	for _, m := range rest.Manifests {
		if twin, repeated := own[plan.KeyOf(m.Object)]; repeated {
			all.Problems = append(all.Problems, twin.Problem("metadata.name", manifest.AlsoDefined(m.Problem("metadata.name", ""))))
		} else {
			all.Manifests = append(all.Manifests, m)
		}
	}
	return all
}

func without(problems, known []manifest.Problem) []manifest.Problem {
	withoutSuggestion := func(problem manifest.Problem) manifest.Problem {
		problem.Message = suggestion.ReplaceAllString(problem.Message, "")
		return problem
	}
	old := map[manifest.Problem]bool{}
	for _, problem := range known {
		old[withoutSuggestion(problem)] = true
	}
	return slices.DeleteFunc(problems, func(problem manifest.Problem) bool { return old[withoutSuggestion(problem)] })
}
