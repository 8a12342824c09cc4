package cli

import "golang.org/x/sync/errgroup"

// maxSideBySide bounds the organizations that are listed at once, and with that the open sockets.
const maxSideBySide = 64

// inParallel calls work for each item, and waits for all.
func inParallel[T any](items []T, work func(i int, item T)) {
	var all errgroup.Group
	all.SetLimit(maxSideBySide)
	for i, item := range items {
		all.Go(func() error {
			work(i, item)
			return nil
		})
	}
	_ = all.Wait() // Each keeps its own error.
}
