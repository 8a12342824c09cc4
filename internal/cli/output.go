package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// format is a value of --output.
type format string

const (
	formatText     format = "text"
	formatTable    format = "table"
	formatJSON     format = "json"
	formatMarkdown format = "markdown"
	formatCSV      format = "csv"
	formatHTML     format = "html"
)

// output is an --output flag, which refuses a wrong value before any work is done.
type output struct {
	format  format
	choices []string
}

// addOutput makes the first format the default.
func addOutput(command *cobra.Command, formats ...format) *output {
	o := &output{format: formats[0]}
	for _, choice := range formats {
		o.choices = append(o.choices, string(choice))
	}
	command.Flags().VarP(o, "output", "o", "Output format: "+strings.Join(o.choices, ", "))
	complete(command, "output", cobra.FixedCompletions(o.choices, cobra.ShellCompDirectiveNoFileComp))
	return o
}

func (o *output) String() string { return string(o.format) }
func (*output) Type() string     { return "string" }

func (o *output) Set(value string) error {
	if !slices.Contains(o.choices, value) {
		return errors.New("choose from " + strings.Join(o.choices, ", "))
	}
	o.format = format(value)
	return nil
}
