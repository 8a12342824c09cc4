package v1

import "time"

const (
	ReasonSynced  = "Synced"
	ReasonExpired = "Expired"
)

type Role struct {
	Name     string
	Note     string
	Interval time.Duration
}

func (r Role) Key() string { return r.Name }

func NewRole(name string) Role { return Role{Name: name} }

func helper() {}
