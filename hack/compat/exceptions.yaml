# Changes that "make compat" reports and that are accepted. See docs/development.md.

- why: >-
    A deliberate break, named under Upgrade in docs/install.md. Without --connection, these commands read every
    connection in reach instead of one, so the answer differs where there are several.
  changes:
    - 'command kubectl-rolesync plan --connection: default changed from "default" to ""'
    - 'command kubectl-rolesync report --connection: default changed from "default" to ""'
    - 'command kubectl-rolesync who-can --connection: default changed from "default" to ""'

- why: >-
    A deliberate break, named under Upgrade in docs/install.md. References are atomic, so that a forced server-side
    apply restores the whole reference. Two field managers can no longer own parts of one.
  changes:
    - 'CRD clusterorgconnections.rolesync.dev/v1 .spec.secretRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD orgconnections.rolesync.dev/v1 .spec.secretRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD orgroles.rolesync.dev/v1 .spec.connectionRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD orgusers.rolesync.dev/v1 .spec.connectionRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD userrolebindings.rolesync.dev/v1 .spec.connectionRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD userrolebindings.rolesync.dev/v1 .spec.roleRef: x-kubernetes-map-type changed from none to "atomic"'
    - 'CRD userrolebindings.rolesync.dev/v1 .spec.user: x-kubernetes-map-type changed from none to "atomic"'

- why: >-
    A deliberate break, named under Upgrade in docs/install.md. Each type has gained a list, as Kubernetes types do, so
    Go code can no longer compare it with == or use it as a map key.
  changes:
    - 'Go package github.com/rolesync/rolesync/api/v1: RevocationCount: old is comparable, new is not'
    - 'Go package github.com/rolesync/rolesync/api/v1: UserRoleBindingSpec: old is comparable, new is not'

- why: >-
    The rule replaces the format date-time and the same pattern, to give a better message. That pattern admits at most
    35 characters, and no year before 1000.
  changes:
    - 'CRD userrolebindings.rolesync.dev/v1 .spec.expiresAt: maxLength changed from none to 64'
    - "CRD userrolebindings.rolesync.dev/v1 .spec.expiresAt: new or changed rule self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$') && timestamp(self) > timestamp('0001-01-01T00:00:00Z')"

- why: >-
    The command still asks the connection "default". It asks the others only where that does not exist, which was an error.
  changes:
    - 'command kubectl-rolesync can --connection: default changed from "default" to ""'

- why: >-
    The flag takes the same values, and may now be repeated. A repeat adds a connection instead of replacing it.
  changes:
    - 'command kubectl-rolesync can --connection: type changed from "string" to "stringArray"'
    - 'command kubectl-rolesync export --connection: type changed from "string" to "stringArray"'
    - 'command kubectl-rolesync plan --connection: type changed from "string" to "stringArray"'
    - 'command kubectl-rolesync report --connection: type changed from "string" to "stringArray"'
    - 'command kubectl-rolesync validate --connection: type changed from "string" to "stringArray"'
    - 'command kubectl-rolesync who-can --connection: type changed from "string" to "stringArray"'

- why: >-
    A bare value means what it did. No valid backend, ID or URL can be taken for NAME=VALUE.
  changes:
    - 'command kubectl-rolesync can --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync can --organization-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync can --owner-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync can --url: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync export --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync export --organization-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync export --owner-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync export --url: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync plan --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync plan --organization-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync plan --owner-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync plan --url: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync report --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync report --organization-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync report --owner-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync report --url: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync validate --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync who-can --backend: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync who-can --organization-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync who-can --owner-id: type changed from "string" to "[NAME=]VALUE"'
    - 'command kubectl-rolesync who-can --url: type changed from "string" to "[NAME=]VALUE"'
