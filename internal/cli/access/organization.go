package access

import (
	"slices"

	"github.com/rolesync/rolesync/internal/plan"
)

// Organization is one of those that an answer is about.
type Organization struct {
	// Connection is the short name by which the rest of the answer refers to it.
	Connection string `json:"connection"`
	// Connections are all those through which it was read.
	Connections []string `json:"connections"`
	Backend     string   `json:"backend,omitempty"`
	URL         string   `json:"url,omitempty"`
	ID          string   `json:"organization,omitempty"`
	// Error says why it could not be read.
	Error string `json:"error,omitempty"`
}

// Place says which organization it is, at which backend.
func (o Organization) Place() string {
	place := o.Backend
	if o.URL != "" {
		place += " at " + o.URL
	}
	if o.ID != "" {
		place += ", " + o.ID
	}
	return place
}

// Unread counts the organizations that could not be read.
func Unread(organizations []Organization) (count int) {
	for _, o := range organizations {
		if o.Error != "" {
			count++
		}
	}
	return count
}

// ConnectionLabel is the shortest name that tells a connection from the others of an answer.
func ConnectionLabel(key plan.ConnectionKey, all []plan.ConnectionKey) string {
	switch {
	case key.Namespace == "":
		return key.Kind() + "/" + key.Name
	case slices.ContainsFunc(all, func(other plan.ConnectionKey) bool {
		return other != key && other.Name == key.Name && other.Namespace != ""
	}):
		return key.Path()
	default:
		return key.Name
	}
}
