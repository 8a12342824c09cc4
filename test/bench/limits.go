package main

import (
	"fmt"
	"time"
)

// What the sums assume.
const (
	managerMemory    = 1 * gib
	etcdDefaultQuota = 2 * gib
	etcdLargestQuota = 8 * gib
)

// limitsSection extrapolates from the smallest and the largest size at which Rolesync was measured.
func limitsSection(r *results) string {
	sizes := r.rolesyncSizes()
	if len(sizes) < 2 {
		return "These sums need Rolesync measured at two sizes.\n"
	}
	smallSize, largeSize := sizes[0], sizes[len(sizes)-1]
	small, large := median(r.Sizes[smallSize].Rolesync), median(r.Sizes[largeSize].Rolesync)
	objects, added := float64(largeSize.objects()), float64(largeSize.objects()-smallSize.objects())

	memory := float64(large.peakMemory()-small.peakMemory()) / added
	fixedMemory := float64(large.peakMemory()) - memory*objects
	importCPU := large.Import.CPU.Seconds() / objects
	importRate := objects / large.Import.Time.Seconds()
	listingCPU := large.Steady.CPU.Seconds() / float64(large.Steady.Intervals) / objects
	restart := large.Restart.Time.Seconds() / objects
	database := float64(large.EtcdBytes-small.EtcdBytes) / added
	stored := float64(large.BindingBytes)
	if min(memory, importCPU, listingCPU, database) <= 0 {
		return "The sizes that were measured are too small to extrapolate from.\n"
	}

	costs := table(
		[]string{"Cost", "Per object"},
		[]string{"Manager's memory, above a fixed " + mebibytes(int(fixedMemory)), fmt.Sprintf("%.1f KiB", memory/kib)},
		[]string{"Manager's CPU time to import", fmt.Sprintf("%.2f ms", importCPU*1e3)},
		[]string{"Manager's CPU time each interval", fmt.Sprintf("%.1f µs", listingCPU*1e6)},
		[]string{"Time from a restart until all are checked", fmt.Sprintf("%.2f ms", restart*1e3)},
		[]string{"etcd at rest: a Ready binding as JSON", fmt.Sprintf("%.1f KiB", stored/kib)},
		[]string{"etcd just after an import, with old revisions and Events", fmt.Sprintf("%.1f KiB", database/kib)},
	)
	quotas := func(each float64) string {
		return fmt.Sprintf("%s (%s at %d GiB)", roughly(etcdDefaultQuota/each), roughly(etcdLargestQuota/each), etcdLargestQuota/gib)
	}
	limits := table(
		[]string{"Limit", "Reached at about this many objects"},
		[]string{fmt.Sprintf("A manager with %d GiB of memory", managerMemory/gib), roughly((managerMemory - fixedMemory) / memory)},
		[]string{"A restart that takes a minute", roughly(time.Minute.Seconds() / restart)},
		[]string{"Listings that take one core, at an interval of a minute", roughly(defaultInterval.Seconds() / listingCPU)},
		[]string{fmt.Sprintf("etcd's default quota of %d GiB, if all is imported at once", etcdDefaultQuota/gib), quotas(database)},
		[]string{"The same quota at rest", quotas(stored)},
	)
	return fmt.Sprintf("%s\n%s\nAn import ran at %s objects a second here. One core of the manager's own would serve about %s a second.\n",
		costs, limits, roughly(importRate), roughly(1/importCPU))
}
