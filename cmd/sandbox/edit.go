package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
)

// addressFile is where `make up` leaves the sandbox's URL.
const addressFile = "bin/run/sandbox.url"

// action does a subcommand's work and returns what to print.
type action func(ctx context.Context, client dashboard.Client, args []string) (string, error)

func clientCommand(use, short string, accepts cobra.PositionalArgs, run action) *cobra.Command {
	var client dashboard.Client
	command := &cobra.Command{Use: use, Short: short, Args: accepts}
	command.Flags().StringVar(&client.Address, "address", "", "URL of the running sandbox (default: read from "+addressFile+")")
	command.Flags().StringVar(&client.Name, "name", "opusdns", "which of its sandboxes")
	command.Flags().StringVar(&client.Organization, "org", "", "act on this sub-organization, made with add-org")
	command.RunE = func(command *cobra.Command, args []string) error {
		if client.Address == "" {
			saved, err := os.ReadFile(addressFile)
			if err != nil {
				return fmt.Errorf("%w; run `make up` in this directory, or give --address", err)
			}
			client.Address = strings.TrimSpace(string(saved))
		}
		output, err := run(command.Context(), client, args)
		if err != nil {
			return err
		}
		_, err = io.WriteString(command.OutOrStdout(), output)
		return err
	}
	return command
}

func showCommand() *cobra.Command {
	return clientCommand("show", "Print the users, roles, sub-organizations and traffic", cobra.NoArgs,
		func(ctx context.Context, client dashboard.Client, _ []string) (string, error) {
			state, err := client.State(ctx)
			return describe(state), err
		})
}

func grantCommand() *cobra.Command {
	return clientCommand("grant USER [ROLE...]", "Replace a user's roles; name none to revoke", cobra.MinimumNArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			if err := client.SetRoles(ctx, args[0], args[1:]); err != nil {
				return "", err
			}
			// Read back, since a backend may hold one role of several, or a base role for none.
			state, err := client.State(ctx)
			var held []string
			if at := slices.IndexFunc(state.Users, func(user sandbox.User) bool { return user.Username == args[0] }); at >= 0 {
				held = state.Users[at].Roles
			}
			return fmt.Sprintf("%s holds %s\n", args[0], listOr(held, "no role")), err
		})
}

func putRoleCommand() *cobra.Command {
	return clientCommand("put-role NAME PERMISSION...", "Make a custom role, or replace its permissions", cobra.MinimumNArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			if err := client.PutRole(ctx, args[0], dashboard.RoleEdit{Permissions: args[1:]}); err != nil {
				return "", err
			}
			// Read back, since a backend may drop permissions or add implied ones.
			state, err := client.State(ctx)
			var granted []string
			if at := slices.IndexFunc(state.Roles, func(role sandbox.Role) bool { return role.Name == args[0] }); at >= 0 {
				granted = state.Roles[at].Permissions
			}
			return fmt.Sprintf("role %s grants %s\n", args[0], listOr(granted, "nothing")), err
		})
}

func deleteRoleCommand() *cobra.Command {
	return clientCommand("delete-role NAME", "Delete a custom role and take it from its holders", cobra.ExactArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			return fmt.Sprintf("role %s deleted\n", args[0]), client.DeleteRole(ctx, args[0])
		})
}

func addUserCommand() *cobra.Command {
	return clientCommand("add-user NAME", "Make an account with the address NAME@example.com", cobra.ExactArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			return fmt.Sprintf("user %s added\n", args[0]), client.AddUser(ctx, dashboard.NewUser{Username: args[0]})
		})
}

func addOrgCommand() *cobra.Command {
	return clientCommand("add-org NAME [USER...]", "Make a sub-organization with an owner, and an account for each user", cobra.MinimumNArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			if err := client.AddSubOrganization(ctx, args[0]); err != nil {
				return "", err
			}
			inChild := client
			inChild.Organization = args[0]
			for _, username := range args[1:] {
				if err := inChild.AddUser(ctx, dashboard.NewUser{Username: username}); err != nil {
					return "", fmt.Errorf("%w; the sub-organization was made, so add the rest with add-user --org", err)
				}
			}
			state, err := client.State(ctx)
			var id string
			if at := slices.IndexFunc(state.SubOrganizations, func(child sandbox.SubOrganization) bool { return child.Name == args[0] }); at >= 0 {
				id = state.SubOrganizations[at].ID
			}
			return fmt.Sprintf("sub-organization %s has the organizationID %s\n", args[0], id), err
		})
}

func putZoneCommand() *cobra.Command {
	return clientCommand("put-zone NAME [ACCOUNT]", "Make a zone, or move it into or out of an account", cobra.RangeArgs(1, 2),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			account := listOr(args[1:], "")
			return fmt.Sprintf("zone %s is in %s\n", args[0], cmp.Or(account, "no account")),
				client.PutZone(ctx, args[0], dashboard.ZoneEdit{Account: account})
		})
}

func setScopesCommand() *cobra.Command {
	return clientCommand("set-scopes USER [SCOPE...]", "Replace a user's scopes, each account:NAME or zone:NAME", cobra.MinimumNArgs(1),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			return fmt.Sprintf("%s has %s\n", args[0], listOr(args[1:], "no scope")), client.SetScopes(ctx, args[0], args[1:])
		})
}

func canEditCommand() *cobra.Command {
	return clientCommand("can-edit USER ZONE", "Print whether a user could write records of a zone now", cobra.ExactArgs(2),
		func(ctx context.Context, client dashboard.Client, args []string) (string, error) {
			can, err := client.CanEditZone(ctx, args[0], args[1])
			if can {
				return "yes\n", err
			}
			return "no\n", err
		})
}

func describe(state dashboard.State) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	row := func(cells ...string) { _, _ = fmt.Fprintln(table, strings.Join(cells, "\t")) }

	row("USER", "EMAIL", "ROLES")
	for _, user := range state.Users {
		row(user.Username, user.Email, listOr(user.Roles, "-"))
	}
	row()
	row("ROLE", "PERMISSIONS")
	for _, role := range state.Roles {
		if role.BuiltIn {
			row(role.Name, "(built in)")
		} else {
			row(role.Name, listOr(role.Permissions, "-"))
		}
	}
	row()
	if len(state.Zones) > 0 {
		row("ZONE", "ACCOUNT", "USERS")
		for _, zone := range state.Zones {
			row(zone.Name, cmp.Or(zone.Account, "-"), listOr(usersOf(zone, state.Users), "-"))
		}
		row()
	}
	if len(state.SubOrganizations) > 0 {
		row("SUB-ORGANIZATION", "ID")
		for _, child := range state.SubOrganizations {
			row(child.Name, child.ID)
		}
		row()
	}
	row(fmt.Sprintf("requests: %d, writes: %d", state.Traffic.Requests, state.Traffic.Writes))
	_ = table.Flush()
	return text.String()
}

// usersOf returns those who have the zone or its account as a scope.
func usersOf(zone sandbox.Zone, users []sandbox.User) (usernames []string) {
	for _, user := range users {
		if slices.Contains(user.Scopes, "zone:"+zone.Name) || slices.Contains(user.Scopes, "account:"+zone.Account) {
			usernames = append(usernames, user.Username)
		}
	}
	return usernames
}

func listOr(names []string, none string) string {
	return cmp.Or(strings.Join(names, ", "), none)
}
