package plan

import (
	"cmp"
	"math"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// window is a start and an end in Unix seconds, which takes a third of the memory of two time.Times.
type window struct{ start, end int64 }

const noStart, noEnd = math.MinInt64, math.MaxInt64

var always = window{noStart, noEnd}

func windowOf(notBefore, expiresAt *metav1.Time) window {
	w := always
	if notBefore != nil {
		w.start = notBefore.Unix()
	}
	if expiresAt != nil {
		w.end = expiresAt.Unix()
	}
	return w
}

func (w window) within(other window) window {
	return window{max(w.start, other.start), min(w.end, other.end)}
}
func (w window) empty() bool { return w.start >= w.end }

func (w window) dates() (notBefore, expiresAt *metav1.Time) {
	if w.start != noStart {
		notBefore = new(metav1.Unix(w.start, 0))
	}
	if w.end != noEnd {
		expiresAt = new(metav1.Unix(w.end, 0))
	}
	return notBefore, expiresAt
}

// member is one entry of a group. Each gets a child of its own, so that a later shift is in place before the
// earlier one ends.
type member struct {
	key Key
	window
}

// identity tells a person's entries apart in the names of children. It leaves out the end, so that changing
// that edits the child.
func (m member) identity() Key {
	if m.start == noStart {
		return m.key
	}
	return m.key + "\x00" + Key(time.Unix(m.start, 0).UTC().Format("20060102-150405"))
}

// withoutRepeats sorts the members. Of a person's entries with one start, it keeps the one that ends last.
func withoutRepeats(members []member) []member {
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.start, b.start), cmp.Compare(b.end, a.end))
	})
	return slices.CompactFunc(members, func(a, b member) bool { return a.key == b.key && a.start == b.start })
}

// entriesOf returns one person's entries among sorted members.
func entriesOf(members []member, key Key) []member {
	first, _ := slices.BinarySearchFunc(members, key, func(m member, key Key) int { return cmp.Compare(m.key, key) })
	end := first
	for end < len(members) && members[end].key == key {
		end++
	}
	return members[first:end]
}

func countPeople(sorted []member) (people int) {
	for i := range sorted {
		if i == 0 || sorted[i].key != sorted[i-1].key {
			people++
		}
	}
	return people
}
