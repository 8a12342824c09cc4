package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

const sharedNotListed = "you may not list ClusterOrgConnections, so any whose history is in another namespace is left out"

// histories are those of the connections that the flags choose.
type histories struct {
	sources []*past.Source
	// mayLackShared says that the user cannot see whether the namespace uses other ClusterOrgConnections.
	mayLackShared bool
}

// readHistory reads the files, or else the cluster.
func (f *orgFlags) readHistory(ctx context.Context, paths []string) (histories, error) {
	if len(paths) > 0 {
		sources, err := f.readExports(paths)
		return histories{sources: sources}, err
	}
	server, err := f.apiServer()
	if errors.Is(err, errNoCluster) {
		return histories{}, errors.New("no cluster is configured; pass --kubeconfig, or -f with a saved history")
	} else if err != nil {
		return histories{}, err
	}
	h := &clusterHistory{
		orgFlags: f, server: server, scope: server.namespace, existing: map[plan.ConnectionKey]*plan.Connection{},
		unlisted: map[string]bool{}, logs: map[plan.ConnectionKey]map[string][]v1.AccessLog{}, listed: map[string]error{},
	}
	if f.allNamespaces {
		h.scope = metav1.NamespaceAll
	}
	return h.read(ctx)
}

// clusterHistory finds AccessLogs. It needs no more than the ClusterRole rolesync-auditor in one namespace.
type clusterHistory struct {
	*orgFlags
	server apiServer
	// scope is the namespace that is asked for, or "" for all.
	scope string
	// existing has nil for a connection whose backend this plugin does not know.
	existing map[plan.ConnectionKey]*plan.Connection
	// unlisted are the kinds of connection that the user may not list.
	unlisted map[string]bool
	// logs are by connection and namespace, and listed has the outcome for each namespace that has been asked.
	logs   map[plan.ConnectionKey]map[string][]v1.AccessLog
	listed map[string]error
	// leaderTerm is zero if the manager's Lease cannot be read.
	leaderTerm past.Period
}

func (h *clusterHistory) read(ctx context.Context) (found histories, _ error) {
	named, err := h.namedConnections(h.server.namespace)
	if err != nil {
		return histories{}, err
	}
	// The Lease comes first, so that the logs have every record that it vouches for.
	h.leaderTerm = h.server.leaderTerm(ctx)
	// A shared connection's logs may be in another namespace.
	onlyShared := len(named) > 0 && !slices.ContainsFunc(named, func(key plan.ConnectionKey) bool { return key.Namespace != "" })
	if err := h.listLogs(ctx, h.scope); err != nil && (!onlyShared || !apierrors.IsForbidden(err)) {
		return histories{}, err
	}
	if err := h.listConnections(ctx); err != nil {
		return histories{}, err
	}
	candidates := h.candidates(ctx)
	if len(candidates)+len(named) == 0 {
		if h.allNamespaces {
			return histories{}, errors.New("the cluster has no connection and no history; pass -f with a saved one")
		}
		return histories{}, fmt.Errorf("namespace %q has no connection and no history; check --namespace, or pass --all-namespaces. "+
			"A ClusterOrgConnection's history is in the namespace of its Secret", h.scope)
	}
	chosen, err := h.choose(h.server.namespace, candidates)
	if err != nil {
		return histories{}, err
	}
	if h.unlisted[v1.KindClusterOrgConnection] && len(named) == 0 && !h.asksOnlyDefault(h.server.namespace, candidates) {
		used, known := h.usedConnections(ctx)
		found.mayLackShared = !known
		for _, key := range used {
			if key.Namespace == "" && !slices.Contains(chosen, key) {
				h.warn([]string{fmt.Sprintf("objects use %s, which you may not read, so its history is left out; it is in the namespace of its Secret", key)})
			}
		}
	}
	for _, key := range chosen {
		found.sources = append(found.sources, h.source(ctx, key))
	}
	return found, nil
}

func (h *clusterHistory) listLogs(ctx context.Context, namespace string) error {
	for _, asked := range []string{metav1.NamespaceAll, namespace} {
		if err, done := h.listed[asked]; done && (err == nil || asked == namespace) {
			return err
		}
	}
	var list v1.AccessLogList
	err := h.server.List(ctx, &list, client.InNamespace(namespace))
	switch {
	case meta.IsNoMatchError(err):
		err = errors.New("the cluster has no CRD for AccessLog; install or upgrade Rolesync, or pass -f with a saved history")
	case apierrors.IsForbidden(err) && namespace == metav1.NamespaceAll:
		err = fmt.Errorf("you may not read every history; pass --namespace, or ask for the ClusterRole rolesync-auditor in the whole cluster: %w", err)
	case apierrors.IsForbidden(err):
		err = fmt.Errorf("you may not read the history in namespace %q; ask for a RoleBinding to the ClusterRole rolesync-auditor there: %w", namespace, err)
	case err != nil:
		err = fmt.Errorf("cannot read the cluster: %w", err)
	}
	for _, segment := range list.Items {
		key := plan.ConnectionKeyOf(segment.Namespace, segment.Spec.ConnectionRef)
		if h.logs[key] == nil {
			h.logs[key] = map[string][]v1.AccessLog{}
		}
		h.logs[key][segment.Namespace] = append(h.logs[key][segment.Namespace], segment)
	}
	h.listed[namespace] = err
	return err
}

func (h *clusterHistory) listConnections(ctx context.Context) error {
	for _, kind := range []string{v1.KindOrgConnection, v1.KindClusterOrgConnection} {
		objects, err := h.server.list(ctx, kind, h.scope)
		if h.unlisted[kind] = apierrors.IsForbidden(err); err != nil && !h.unlisted[kind] && !meta.IsNoMatchError(err) {
			return err
		}
		for _, object := range objects {
			key, _ := plan.ConnectionOf(object)
			h.existing[key] = plan.NewConnection(object, h.Drivers)
		}
	}
	return nil
}

// candidates are the connections that have logs in the scope or should have, and the shared ones that it uses.
func (h *clusterHistory) candidates(ctx context.Context) (keys []plan.ConnectionKey) {
	for key := range h.logs {
		if _, exists := h.existing[key]; !exists {
			keys = append(keys, key)
		}
	}
	var elsewhere []plan.ConnectionKey
	for key, connection := range h.existing {
		if h.allNamespaces || connection == nil || connection.Secret.Namespace == h.scope {
			keys = append(keys, key)
		} else {
			elsewhere = append(elsewhere, key)
		}
	}
	if len(elsewhere) == 0 || len(h.connections) > 0 {
		return keys
	}
	used, known := h.usedConnections(ctx)
	if !known {
		h.warn([]string{"you may not list the namespace's objects, so ClusterOrgConnections that they use are left out; name them with --connection"})
	}
	return append(keys, slices.DeleteFunc(elsewhere, func(key plan.ConnectionKey) bool { return !slices.Contains(used, key) })...)
}

// usedConnections returns those that the objects in the scope are or name, or false if the user may not list them.
func (h *clusterHistory) usedConnections(ctx context.Context) (keys []plan.ConnectionKey, known bool) {
	objects, err := h.server.objects(ctx, h.scope)
	return connectionsOf(slices.DeleteFunc(objects, func(object plan.Object) bool { return object.GetNamespace() == "" })), err == nil
}

func (h *clusterHistory) source(ctx context.Context, key plan.ConnectionKey) *past.Source {
	connection, exists := h.existing[key]
	source := &past.Source{Connection: key, ReadAt: h.now, Deleted: !exists && !h.unlisted[key.Kind()]}
	namespace := key.Namespace
	switch {
	case connection != nil:
		pinned := connection.Organization()
		// Anyone who may write AccessLogs in some namespace could name a shared connection in them.
		namespace, source.Pinned = connection.Secret.Namespace, history.Organization{Backend: string(pinned.Backend), URL: pinned.Endpoint, ID: pinned.ID}
		source.SavingFails = meta.IsStatusConditionTrue(connection.Object.Progress().Conditions, v1.ConditionHistoryFailing)
		source.ManagerRan, source.Err = savedDuring(h.leaderTerm, connection), h.listLogs(ctx, namespace)
	case exists:
		source.Err = errUnknownBackend
	case namespace == "":
		namespace, source.Err = h.guessNamespace(key)
	}
	if source.Err != nil {
		return source
	}
	source.Segments = h.logs[key][namespace]
	if history.Sort(source.Segments); len(source.Segments) == 0 {
		if source.Err = past.ErrNoRecords; !exists {
			source.Err = errors.New("no history of it was found; check --connection and --namespace")
		}
	}
	return source
}

// guessNamespace is for a shared connection that is deleted, or that the user may not read.
func (h *clusterHistory) guessNamespace(key plan.ConnectionKey) (string, error) {
	switch namespaces := slices.Sorted(maps.Keys(h.logs[key])); len(namespaces) {
	case 0:
		return "", errors.Join(errors.New("its history is in the namespace of its Secret; pass that with --namespace"), h.listed[h.scope])
	case 1:
		h.warn([]string{fmt.Sprintf("%s is deleted or may not be read, so it cannot be checked that its history belongs in namespace %q", key, namespaces[0])})
		return namespaces[0], nil
	default:
		return "", fmt.Errorf("namespaces %s each have a history of it; pass that of its Secret with --namespace", text.List(namespaces, ""))
	}
}
