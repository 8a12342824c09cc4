// Command break-rules shows that the fault simulation can fail. It breaks one rule at a time, in an
// overlay that leaves the checkout alone, and expects the simulation to name the violation. An argument
// limits it to the rules that contain that text.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
)

func main() {
	var all errgroup.Group
	// Most of the time goes to compiling and linking, which each use about one core.
	all.SetLimit(runtime.GOMAXPROCS(0))
	for _, b := range breakages {
		if !strings.Contains(b.rule, strings.Join(os.Args[1:], " ")) {
			continue
		}
		all.Go(func() error {
			said, err := b.try(context.Background())
			if err != nil {
				said = "NOT CAUGHT: " + err.Error()
			}
			fmt.Printf("%-50s %s\n", b.rule, said)
			return err
		})
	}
	if all.Wait() != nil {
		os.Exit(1)
	}
}

// try returns the violation that the simulation reports with the rule broken.
func (b breakage) try(ctx context.Context) (string, error) {
	source, err := os.ReadFile(b.file)
	if err != nil {
		return "", fmt.Errorf("%w; run this from the root of the checkout", err)
	}
	if strings.Count(string(source), b.original) != 1 {
		return "", fmt.Errorf("%s no longer has %q once; update this program", b.file, b.original)
	}
	dir, err := os.MkdirTemp("", "break-rules-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()

	broken, overlay := filepath.Join(dir, "broken.go"), filepath.Join(dir, "overlay.json")
	mapping, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{b.file: broken}})
	err = errors.Join(err, os.WriteFile(overlay, mapping, 0o600),
		os.WriteFile(broken, []byte(strings.Replace(string(source), b.original, b.broken, 1)), 0o600))
	if err != nil {
		return "", err
	}

	tests := "TestSimulation/opusdns"
	if b.history != "" {
		tests = "TestFixedHistories/" + b.history
	}
	// The run is meant to fail, so its output decides.
	output, _ := exec.CommandContext(ctx, "go", "test", "-overlay", overlay, "-vet=off", "./internal/controller",
		"-run", tests, "-violation="+b.violation, "-rapid.checks=1000", "-rapid.shrinktime=0", "-rapid.nofailfile").CombinedOutput()
	found := regexp.MustCompile(`VIOLATION: (.*(?:` + b.violation + `).*)`).FindSubmatch(output)
	if found == nil {
		return "", fmt.Errorf("the simulation said:\n%.2000s", output)
	}
	return string(found[1]), nil
}
