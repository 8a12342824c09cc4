package cli

import "golang.org/x/sync/errgroup"

// maxParallel bounds the organizations that are listed at once, and with that the open sockets.
const maxParallel = 64

// inParallel calls work for each item, and waits for all.
func inParallel[T any](items []T, work func(i int, item T)) {
	var all errgroup.Group
	all.SetLimit(maxParallel)
	for i, item := range items {
		all.Go(func() error {
			work(i, item)
			return nil
		})
	}
	_ = all.Wait() // Each keeps its own error.
}
