package check

import (
	"cmp"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// person is the objects of one organization that may mean the same account.
type person struct {
	accounts []plan.Object
	bindings []*v1.UserRoleBinding
}

// personsOf takes a username and an address for one person if an OrgUser has both.
func personsOf(objects []plan.Object) map[plan.Key]*person {
	// sameAs leads from each name of a person to the one that stands for them all.
	sameAs := map[plan.Key]plan.Key{}
	mainName := func(name plan.Key) plan.Key {
		for sameAs[name] != "" {
			sameAs[name] = cmp.Or(sameAs[sameAs[name]], sameAs[name])
			name = sameAs[name]
		}
		return name
	}
	for _, object := range objects {
		if account, is := object.(*v1.OrgUser); is && account.Spec.Email != "" {
			if username, email := mainName(plan.UsernameKey(account.Spec.Username)), mainName(plan.EmailKey(account.Spec.Email)); username != email {
				sameAs[email] = username
			}
		}
	}

	persons := map[plan.Key]*person{}
	named := func(name plan.Key) *person {
		if name = mainName(name); persons[name] == nil {
			persons[name] = &person{}
		}
		return persons[name]
	}
	for _, object := range objects {
		switch typed := object.(type) {
		case *v1.OrgUser:
			p := named(plan.UsernameKey(typed.Spec.Username))
			p.accounts = append(p.accounts, typed)
		case *v1.UserRoleBinding:
			p := named(plan.SelectorKey(typed.Spec.User))
			p.bindings = append(p.bindings, typed)
		}
	}
	return persons
}
