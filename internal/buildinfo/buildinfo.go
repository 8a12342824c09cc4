// Package buildinfo says which release a program is.
package buildinfo

import "runtime/debug"

// Version returns what the release build linked in or, if that is empty, what `go install` recorded.
func Version(linked string) string {
	if info, known := debug.ReadBuildInfo(); known && linked == "" {
		return info.Main.Version
	}
	return linked
}
