package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/past"
)

// timeFlag is a time, a date or an age. It is zero if it was not given.
type timeFlag struct {
	now time.Time
	// first and last differ for a date.
	first, last time.Time
}

func (a *app) addTime(command *cobra.Command, name, usage string) *timeFlag {
	t := &timeFlag{now: a.now}
	command.Flags().Var(t, name, usage+": an RFC 3339 time, a date in UTC, or an age such as 24h or 30d")
	complete(command, name, cobra.NoFileCompletions)
	return t
}

func (*timeFlag) String() string { return "" }
func (*timeFlag) Type() string   { return "TIME" }

func (t *timeFlag) Set(typed string) (err error) {
	t.first, t.last, err = past.ParseTime(typed, t.now)
	return err
}

func (t *timeFlag) given() bool { return !t.first.IsZero() }
