package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// exception accepts reported changes, each by its whole line, so that it cannot cover a later one.
type exception struct {
	Why     string   `json:"why"`
	Changes []string `json:"changes"`
}

// report prints the accepted changes too, so that none passes unseen.
func report(out io.Writer, found breaks, exceptions []exception) (err error) {
	for _, accepted := range exceptions {
		if strings.TrimSpace(accepted.Why) == "" {
			err = errors.Join(err, fmt.Errorf("an exception in %s does not say why", exceptionsFile))
		}
		fmt.Fprintln(out, "Accepted:", accepted.Why)
		for _, change := range accepted.Changes {
			if !slices.Contains(found, change) {
				err = errors.Join(err, fmt.Errorf("remove from %s what is no longer reported: %s", exceptionsFile, change))
				continue
			}
			fmt.Fprintln(out, " ", change)
			found = slices.DeleteFunc(slices.Clone(found), func(line string) bool { return line == change })
		}
	}
	if len(found) > 0 {
		err = errors.Join(fmt.Errorf("these changes may break users of the release:\n  %s", strings.Join(found, "\n  ")), err)
	}
	return err
}
