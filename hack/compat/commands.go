package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	managerName = "manager"
	pluginName  = "kubectl-rolesync"
)

type command struct {
	Aliases []string           `json:"aliases,omitempty"`
	Flags   map[string]cliFlag `json:"flags"`
}

type cliFlag struct {
	Shorthand string `json:"shorthand,omitempty"`
	Type      string `json:"type,omitempty"`
	Default   string `json:"default,omitempty"`
}

// readCommands reads the built programs' help, which every release has, whatever its code looks like.
func readCommands(ctx context.Context, dir string) (map[string]command, error) {
	bin, err := os.MkdirTemp("", "rolesync-programs-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(bin) }()
	commands := map[string]command{}
	for name, pkg := range map[string]string{managerName: "./cmd", pluginName: "./cmd/" + pluginName} {
		program := filepath.Join(bin, name)
		if _, err := output(ctx, dir, "go", "build", "-ldflags=-s -w", "-o", program, pkg); err != nil {
			return nil, err
		}
		help := func(subcommand []string) (string, error) {
			cmd := exec.CommandContext(ctx, program, append(subcommand, "--help")...)
			// Some defaults come from the environment.
			cmd.Env = []string{"HOME=/home/user"}
			text, err := cmd.CombinedOutput()
			return string(text), err
		}
		if err := addCommands(commands, name, help); err != nil {
			return nil, err
		}
	}
	return commands, nil
}

// addCommands adds the command with this name, such as "kubectl-rolesync plan", and those below it.
func addCommands(commands map[string]command, name string, help func(subcommand []string) (string, error)) error {
	text, err := help(strings.Fields(name)[1:])
	if err != nil {
		return fmt.Errorf("%s --help: %w\n%s", name, err, text)
	}
	read := command{Flags: parseFlags(text)}
	for _, found := range aliasesSection.FindAllStringSubmatch(text, 1) {
		read.Aliases = strings.Split(found[1], ", ")
	}
	commands[name] = read
	for _, found := range commandsSection.FindAllStringSubmatch(text, 1) {
		for line := range strings.Lines(found[1]) {
			if err := addCommands(commands, name+" "+strings.Fields(line)[0], help); err != nil {
				return err
			}
		}
	}
	return nil
}

var (
	aliasesSection  = regexp.MustCompile(`(?m)^Aliases:\n  (.+)$`)
	commandsSection = regexp.MustCompile(`(?m)^Available Commands:\n((?:  \S.*\n)+)`)
	// Cobra's headings, and that of the flag package.
	flagsHeading = regexp.MustCompile(`(?m)^(Flags|Global Flags|Usage of .*):$`)
	// "  -n, --namespace string   usage" or "      --all   usage" from Cobra, and "  -namespace string" from the flag package.
	flagStart    = regexp.MustCompile(`(?m)^  (?:(-\w), -|    -)?-([\w.-]+)(?: (\S+))?`)
	defaultAtEnd = regexp.MustCompile(`\(default (.*)\)$`)
)

func parseFlags(help string) map[string]cliFlag {
	flags := map[string]cliFlag{}
	for _, section := range flagsHeading.Split(help, -1)[1:] {
		section, _, _ = strings.Cut(section, "\n\n")
		starts := flagStart.FindAllStringIndex(section, -1)
		// From the end, since a flag's text runs to the start of the next.
		for _, start := range slices.Backward(starts) {
			text := section[start[0]:]
			section = section[:start[0]]
			found := flagStart.FindStringSubmatch(text)
			read := cliFlag{Shorthand: found[1], Type: found[3]}
			if value := defaultAtEnd.FindStringSubmatch(strings.TrimSpace(text)); value != nil {
				read.Default = strings.Trim(value[1], `"`)
			}
			flags["--"+found[2]] = read
		}
	}
	return flags
}

func (b *breaks) compareCommand(where string, released, current command) {
	b.ifRemoved(where, "alias", released.Aliases, current.Aliases)
	compareEach(b, where+" ", released.Flags, current.Flags, func(where string, released, current cliFlag) {
		b.ifChanged(where, "type", released.Type, current.Type)
		b.ifChanged(where, "default", released.Default, current.Default)
		if released.Shorthand != "" {
			b.ifChanged(where, "shorthand", released.Shorthand, current.Shorthand)
		}
	})
}
