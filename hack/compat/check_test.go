package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

const (
	apiFile        = "api/v1/types.go"
	controllerFile = "internal/controller/controller.go"
	managerFile    = "cmd/main.go"
	pluginFile     = "cmd/kubectl-rolesync/main.go"
	rolesFile      = "config/crd/bases/roles.yaml"
	usersFile      = "config/crd/bases/users.yaml"
)

// enterProject works in a copy of testdata/project that has this module's dependencies.
func enterProject(t *testing.T) *WithT {
	g, dir := NewWithT(t), t.TempDir()
	g.Expect(os.CopyFS(dir, os.DirFS("testdata/project"))).To(Succeed())
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join("../..", name))
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(os.WriteFile(filepath.Join(dir, name), content, 0o600)).To(Succeed())
	}
	t.Chdir(dir)
	g.Expect(os.MkdirAll(filepath.Dir(exceptionsFile), 0o750)).To(Succeed())
	g.Expect(os.WriteFile(exceptionsFile, []byte("[]"), 0o600)).To(Succeed())
	return g
}

func replace(g Gomega, file, old, replacement string) {
	content, err := os.ReadFile(file)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(strings.Count(string(content), old)).To(Equal(1), "%q in %s", old, file)
	g.Expect(os.WriteFile(file, []byte(strings.Replace(string(content), old, replacement, 1)), 0o600)).To(Succeed())
}

// The edits are made together, since each check builds two programs.
func TestEachKindOfBreakIsReported(t *testing.T) {
	g := enterProject(t)
	g.Expect(writeRelease(t.Context(), "abc", ".")).To(Succeed())

	const roles, plan, api = "CRD roles.example.com", "command kubectl-rolesync plan", "Go package github.com/rolesync/rolesync/api/v1: "
	expected := []string{"these changes may break users of the release:"}
	for _, edit := range []struct{ file, old, replacement, report string }{
		{usersFile, "users.example.com", "people.example.com", "CRD users.example.com: removed"},
		{rolesFile, "Namespaced", "Cluster", roles + `: scope changed from "Namespaced" to "Cluster"`},
		{rolesFile, "kind: Role", "kind: Part", roles + `: kind changed from "Role" to "Part"`},
		{rolesFile, "[rl]", "[]", roles + ": short name rl removed"},
		{rolesFile, "[access]", "[]", roles + ": category access removed"},
		{rolesFile, "v1beta1, served: true", "v1beta1, served: false", roles + "/v1beta1: removed"},
		{rolesFile, "{status: {}}", "{}", roles + "/v1: subresource status removed"},
		{rolesFile, "name: Ready", "name: Done", roles + "/v1: column Ready removed"},
		{rolesFile, "[{jsonPath: .spec.name}]", "[]", roles + "/v1: selectable field .spec.name removed"},
		{rolesFile, "note:", "remark:", roles + "/v1 .spec.note: removed"},

		{managerFile, `"leader-elect"`, `"elect"`, "command manager --leader-elect: removed"},
		{managerFile, `":9443"`, `":443"`, `command manager --address: default changed from ":9443" to ":443"`},
		{managerFile, `true`, `false`, `command manager --metrics-secure: default changed from "true" to ""`},
		{managerFile, `flag.Int`, `flag.Uint`, `command manager --workers: type changed from "int" to "uint"`},

		{pluginFile, `"status"`, `"state"`, "command kubectl-rolesync status: removed"},
		{pluginFile, `"verify"`, `"check"`, "command kubectl-rolesync history verify: removed"},
		{pluginFile, `"diff"`, `"preview"`, plan + ": alias diff removed"},
		{pluginFile, `"prune"`, `"deletions"`, plan + " --prune: removed"},
		{pluginFile, `"text"`, `"json"`, plan + ` --output: default changed from "text" to "json"`},
		{pluginFile, `"f"`, `""`, plan + ` --filename: shorthand changed from "-f" to ""`},
		{pluginFile, `Int("limit"`, `Duration("limit"`, plan + ` --limit: type changed from "int" to "duration"`},

		{controllerFile, "rolesync_age_seconds", "rolesync_age", "metric rolesync_age_seconds: removed"},
		{controllerFile, `"kind", "ready"`, `"kind"`, "metric rolesync_objects: label ready removed"},
		{controllerFile, "prometheus.GaugeValue", "prometheus.CounterValue", `metric rolesync_objects: type changed from "gauge" to "counter"`},
		{controllerFile, `connectionLabel, "outcome"`, `"outcome"`, "metric rolesync_requests_total: label connection removed"},
		{controllerFile, `counter("rolesync_repairs_total")`, `prometheus.NewGauge(prometheus.GaugeOpts{Name: "rolesync_repairs_total"})`,
			`metric rolesync_repairs_total: type changed from "counter" to "gauge"`},
		{controllerFile, "[]string{connectionLabel}", "nil", "metric rolesync_duration_seconds: label connection removed"},
		{controllerFile, "NewHistogramVec(prometheus.HistogramOpts", "NewSummaryVec(prometheus.SummaryOpts",
			`metric rolesync_duration_seconds: type changed from "histogram" to "summary"`},

		{controllerFile, `"Revoked"`, `"Withdrawn"`, "Events: reason Revoked removed"},
		{controllerFile, `"AccessRemains"`, `"StillThere"`, "Events: reason AccessRemains removed"},

		{apiFile, "ReasonExpired", "ReasonEnded", api + "ReasonExpired: removed"},
		{apiFile, `"Synced"`, `"InSync"`, api + `ReasonSynced: value changed from "Synced" to "InSync"`},
		{apiFile, "Note ", "Remark ", api + "Role.Note: removed"},
		{apiFile, "time.Duration", "time.Month", api + "Role.Interval: changed from time.Duration to time.Month"},
		{apiFile, "Key()", "key()", api + "Role.Key: removed"},
		{apiFile, "(name string)", "(name, note string)", api + "NewRole: changed from func(string) Role to func(string, string) Role"},
	} {
		replace(g, edit.file, edit.old, edit.replacement)
		expected = append(expected, "  "+edit.report)
	}

	err := run(t.Context(), []string{"check"})
	g.Expect(err).To(HaveOccurred())
	g.Expect(strings.Split(err.Error(), "\n")).To(ConsistOf(expected))
}

func TestAdditionsAndNewWordingPass(t *testing.T) {
	g := enterProject(t)
	g.Expect(writeRelease(t.Context(), "abc", ".")).To(Succeed())
	for _, edit := range []struct{ file, old, replacement string }{
		{rolesFile, "[rl]", "[r, rl]"},
		{rolesFile, "The name.", "What it is called."},
		{managerFile, "flag.Parse()", `flag.Bool("new", true, ""); flag.Parse()`},
		{managerFile, `where to listen,\non two lines`, "the address"},
		{pluginFile, `Bool("prune",`, `BoolP("prune", "p",`},
		{pluginFile, `plan.Flags().Int(`, `root.PersistentFlags().Int(`},
		{pluginFile, "--example", "--sample"},
		{pluginFile, "(plan, history,", `(plan, history, &cobra.Command{Use: "new", Run: run},`},
		{controllerFile, `"Objects."`, `"How many."`},
		{controllerFile, `counter("rolesync_repairs_total")`, `prometheus.NewCounter(prometheus.CounterOpts{Name: "rolesync_repairs_total"})`},
		{controllerFile, `2: "Revoked"`, `2: "Revoked", 3: "ScopeAdded"`},
		{controllerFile, "through a group", "through a team"},
		{apiFile, "Note ", "Priority int; Note "},
		{apiFile, "func helper() {}", "func Added() {}"},
	} {
		replace(g, edit.file, edit.old, edit.replacement)
	}
	g.Expect(run(t.Context(), []string{"check"})).To(Succeed())
}

func TestWhatCannotBeReadIsNotRecorded(t *testing.T) {
	g := enterProject(t)
	replace(g, controllerFile, "type event", `const apart = "rolesync_apart"; const other = prometheus.CounterValue; type event`)
	replace(g, controllerFile, `connectionLabel, "outcome"`, "eventReasons[1]")
	g.Expect(writeRelease(t.Context(), "abc", ".")).To(MatchError(And(
		ContainSubstring("rolesync_apart: write its name in the call"),
		ContainSubstring(`rolesync_age_seconds: cannot tell its type; the candidates are ["counter" "gauge"]`),
		ContainSubstring("rolesync_requests_total: write its labels as constants"),
	)))

	g.Expect(os.WriteFile(controllerFile, []byte("package controller"), 0o600)).To(Succeed())
	g.Expect(writeRelease(t.Context(), "abc", ".")).To(MatchError(And(ContainSubstring("found no metrics"), ContainSubstring("found no Event reasons"))))
	g.Expect(releaseFile).NotTo(BeAnExistingFile())
}
