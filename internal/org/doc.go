// Package org keeps one live view of an organization for each connection: a snapshot, the poller
// that refreshes it, a rate limit, and a queue of jobs. Reconcilers read the snapshot and submit
// jobs to the view, so none of them ever waits for a backend.
//
//	views.go, view.go   the views, their settings and their health
//	snapshot*.go        what reads have shown, and how fresh each part is
//	poller.go           when to list; listing.go makes the listing, and listing_check.go checks it
//	sweeper.go          when to read the holders of every scope; sweep.go reads them
//	queue.go            which job runs next, with lane.go; limiter.go is the rate limit
//	job.go              one job: read again, decide again, write
//	session.go          the reads of one user or role; checked_reader.go refuses answers that make no sense
//	confirm.go          reports each write once, when a read shows its effect
//	late_grants.go      remembers the writes that may still give access after their time-out
//	observer.go         tells the history of every change that a read shows
//	edits.go            asks the backend who made a change
//	read_once.go        one snapshot without a view, for the plugin
//	organization.go     the locks that connections to one organization share; job_lock.go is one
package org
