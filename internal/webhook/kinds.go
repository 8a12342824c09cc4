package webhook

import (
	"errors"

	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-orgconnection,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=orgconnections,verbs=create;update,versions=v1,name=orgconnection.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-clusterorgconnection,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=clusterorgconnections,verbs=create;update,versions=v1,name=clusterorgconnection.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-orgrole,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=orgroles,verbs=create;update,versions=v1,name=orgrole.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-userrolebinding,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=userrolebindings,verbs=create;update,versions=v1,name=userrolebinding.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-orguser,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=orgusers,verbs=create;update,versions=v1,name=orguser.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-orggroup,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=orggroups,verbs=create;update,versions=v1,name=orggroup.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-grouprolebinding,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=grouprolebindings,verbs=create;update,versions=v1,name=grouprolebinding.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-orgroleset,mutating=false,failurePolicy=fail,sideEffects=None,groups=rolesync.dev,resources=orgrolesets,verbs=create;update,versions=v1,name=orgroleset.rolesync.dev,admissionReviewVersions=v1

// A block is for emergencies, so its webhook fails open.
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-userblock,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=2,groups=rolesync.dev,resources=userblocks,verbs=create;update,versions=v1,name=userblock.rolesync.dev,admissionReviewVersions=v1
// +kubebuilder:webhook:path=/validate-rolesync-dev-v1-clusteruserblock,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=2,groups=rolesync.dev,resources=clusteruserblocks,verbs=create;update,versions=v1,name=clusteruserblock.rolesync.dev,admissionReviewVersions=v1

// Setup registers a validator for every kind. The checks themselves come from plan.Kinds.
func Setup(manager ctrl.Manager, options Options) error {
	decoder := admission.NewDecoder(manager.GetScheme())
	manager.GetWebhookServer().Register(finalizerPath, &admission.Webhook{Handler: finalizerWarning{decoder}})
	manager.GetWebhookServer().Register(roleInUsePath, &admission.Webhook{Handler: roleInUseWarning{decoder, manager.GetClient()}})
	return errors.Join(
		register(manager, &v1.OrgConnection{}, options),
		register(manager, &v1.ClusterOrgConnection{}, options),
		register(manager, &v1.OrgRole{}, options),
		register(manager, &v1.UserRoleBinding{}, options),
		register(manager, &v1.OrgUser{}, options),
		register(manager, &v1.OrgGroup{}, options),
		register(manager, &v1.GroupRoleBinding{}, options),
		register(manager, &v1.OrgRoleSet{}, options),
		register(manager, &v1.UserBlock{}, options),
		register(manager, &v1.ClusterUserBlock{}, options),
	)
}
