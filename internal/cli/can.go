package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// verdict is what can shows: the answer that decides, and with several organizations the answer for each account.
type verdict struct {
	access.Answer
	Answers []access.Answer `json:"answers,omitempty"`
}

func (a *app) canCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "can USER PERMISSION",
		Short: "Say whether someone has a permission, and what gives it to them",
		Long: "USER is a username, an e-mail address or an ID. On Rackspace, PERMISSION may be a request.\n" +
			"It asks the connection \"default\", or all of the namespace if there is none; see --connection and -A.\n" +
			"Exits with 0 for yes in any organization that it asks, 1 for no in all, and 2 for an error or if it cannot be known.",
		Example:           "  kubectl rolesync can jane.doe dns:manage\n  kubectl rolesync can sam \"DELETE /domains/123\"",
		Args:              exactArgs("USER", "PERMISSION"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output := addOutput(command, formatText, formatJSON)
	f := a.runWithReview(command, withoutKeys, func(ctx context.Context, r review, args []string) error {
		answers, err := r.can(ctx, args[0], args[1])
		if err == nil && decisive(answers).Verdict == access.No && r.rejectAssumptions() {
			answers, err = r.can(ctx, args[0], args[1])
		}
		if err != nil {
			return err
		}
		v := verdict{Answer: decisive(answers)}
		if v.Verdict == access.No && !r.at.IsZero() && r.unread() != nil {
			v.Verdict = access.Unknown
		}
		if r.several() {
			v.Answers = answers
		}
		if output.format != formatJSON {
			for _, answer := range answers {
				printAnswer(a.stdout, answer, r.at)
			}
		} else if err := text.WriteJSON(a.Out, v); err != nil {
			return err
		}
		switch err := r.unread(); {
		case err != nil || v.Verdict == access.Yes:
			return err
		case v.Verdict == access.No:
			r.warnIfMayLackShared()
			r.noteNotCovered()
			return errFinding
		default:
			return r.whyUnknown(v.Answer)
		}
	})
	// Scripts take the exit status for a yes or no in the organization of "default".
	f.prefersDefault = true
	return command
}

// can returns at least one answer.
func (r review) can(ctx context.Context, name, typed string) ([]access.Answer, error) {
	accounts, err := r.accounts(name)
	if err != nil {
		return nil, err
	}
	permissions, err := r.permission(typed)
	if err != nil {
		return nil, err
	}
	answers := make([][]access.Answer, len(r.sessions))
	err = r.ask(func(i int, reviewer access.Reviewer) error {
		for _, user := range accounts[i] {
			// Where the permission does not exist, no role gives it.
			answer, err := reviewer.Can(ctx, user, cmp.Or(permissions[i], typed))
			if err != nil {
				return err
			}
			answer.Connection = r.connection(i)
			answers[i] = append(answers[i], answer)
		}
		return nil
	})
	if all := slices.Concat(answers...); err == nil && len(all) > 0 {
		return all, nil
	}
	return nil, r.unread()
}

// accounts finds the person in each organization: by the name or, failing that, by the address that the name has
// in another.
func (r review) accounts(name string) ([][]backend.User, error) {
	accounts := make([][]backend.User, len(r.sessions))
	var addresses []plan.Key
	var notFound error
	for i, s := range r.sessions {
		if s.err != nil {
			continue
		}
		switch user, err := r.reviewers[i].User(name); {
		case err == nil:
			if accounts[i] = []backend.User{user}; user.Email != "" && !slices.Contains(addresses, plan.EmailKey(user.Email)) {
				addresses = append(addresses, plan.EmailKey(user.Email))
			}
		case len(plan.PersonIDs(s.Organization, name)) > 1:
			return nil, err
		default:
			notFound = cmp.Or(notFound, err)
		}
	}
	if len(slices.Concat(accounts...)) == 0 {
		return nil, errors.Join(notFound, r.unread())
	}
	for i, s := range r.sessions {
		if s.err == nil && accounts[i] == nil {
			for _, address := range addresses {
				accounts[i] = append(accounts[i], s.Organization.Users(address)...)
			}
		}
	}
	return accounts, nil
}

// decisive is the first yes, or else the first answer that may be one.
func decisive(answers []access.Answer) access.Answer {
	for _, wanted := range []access.Verdict{access.Yes, access.Unknown} {
		if i := slices.IndexFunc(answers, func(answer access.Answer) bool { return answer.Verdict == wanted }); i >= 0 {
			return answers[i]
		}
	}
	return answers[0]
}

func (r review) whyUnknown(answer access.Answer) error {
	for i, reviewer := range r.reviewers {
		if r.connection(i) == answer.Connection && reviewer.ScopesError != nil && answer.NeedsZone && !answer.AllZones {
			return fmt.Errorf("their zones are not known: %w", reviewer.ScopesError)
		}
	}
	return errors.New("the backend does not show the permissions of that role; use a credential that can read them")
}

func printAnswer(out *text.Printer, answer access.Answer, at time.Time) {
	permission := answer.Permission
	if answer.Connection != "" {
		permission += " in " + answer.Connection
	}
	has, lacks, mayHave := "has", "does not have", "may have"
	if !at.IsZero() {
		has, lacks, mayHave, permission = "had", "did not have", "may have had", permission+" at "+history.Timestamp(at)
	}
	switch answer.Verdict {
	case access.Yes:
		out.Line(text.Green, "yes: %s %s %s", answer.User, has, permission)
	case access.No:
		out.Line(text.Red, "no: %s %s %s", answer.User, lacks, permission)
	default:
		out.Line(text.Yellow, "unknown: %s %s %s", answer.User, mayHave, permission)
	}
	relation := "through"
	if answer.Verdict == access.No {
		relation = "not through"
	}
	for _, grant := range answer.Grants {
		out.Line(text.Normal, "  %s role %s (%s)", relation, grant.Role, grant.Source())
	}
	if len(answer.Grants) == 0 {
		out.Line(text.Normal, "  they hold no role")
	}
	for _, window := range answer.Scheduled {
		words := "from " + plan.Timestamp(window.From) + ", role " + window.String()
		if window.Reason != "" {
			words += "; reason: " + window.Reason
		}
		out.Line(text.Yellow, "  scheduled: %s", words)
	}
	if answer.NeedsZone {
		out.Line(text.Normal, "  where: %s", answer.Where())
	}
	for _, role := range answer.ManagerRoles {
		out.Line(text.Yellow, "  they also hold %s (%s)", role, answer.ManagerSource())
	}
	if answer.Disabled {
		out.Line(text.Yellow, "  their login is disabled")
	}
}
