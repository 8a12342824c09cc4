package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// The values of --output.
const (
	formatText     = "text"
	formatTable    = "table"
	formatJSON     = "json"
	formatMarkdown = "markdown"
	formatCSV      = "csv"
	formatHTML     = "html"
)

// output is an --output flag, which refuses a wrong value before any work is done.
type output struct {
	format  string
	choices []string
}

// addOutput adds --output. The first format is the default.
func addOutput(command *cobra.Command, formats ...string) *output {
	o := &output{format: formats[0], choices: formats}
	command.Flags().VarP(o, "output", "o", "Output format: "+strings.Join(o.choices, ", "))
	complete(command, "output", cobra.FixedCompletions(o.choices, cobra.ShellCompDirectiveNoFileComp))
	return o
}

func (o *output) String() string { return o.format }
func (*output) Type() string     { return "string" }

func (o *output) Set(value string) error {
	if !slices.Contains(o.choices, value) {
		return errors.New("choose from " + strings.Join(o.choices, ", "))
	}
	o.format = value
	return nil
}
