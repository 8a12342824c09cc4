//go:build !linux

package local

import "syscall"

// Only Linux has a parent-death signal. Elsewhere the child stays in our process group, so that an
// interrupt at the terminal still reaches it.
func diesWithParent() *syscall.SysProcAttr {
	return nil
}
