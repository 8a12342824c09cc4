package history_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/history"
)

func TestAChangeOfOwnerOrLoginIsToldFromARename(t *testing.T) {
	g, before := NewWithT(t), history.Person{ID: "1", Username: "jane"}
	change := func(after history.Person) history.Record { return history.PersonChanges(&before, &after, false)[0] }
	g.Expect(change(history.Person{ID: "1", Username: "jane", Owner: true}).ChangesOwnerOrLogin()).To(BeTrue())
	g.Expect(change(history.Person{ID: "1", Username: "jane", Disabled: true}).ChangesOwnerOrLogin()).To(BeTrue())
	g.Expect(change(history.Person{ID: "1", Username: "owner true"}).ChangesOwnerOrLogin()).To(BeFalse())
}
