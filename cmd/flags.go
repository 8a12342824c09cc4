package main

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/controller-runtime/pkg/log/zap"
)

type flags struct {
	printVersion bool

	namespace       string
	watchNamespaces []string
	allowedHosts    []string
	leaderElect     bool

	webhookAddress       string
	webhookCertDir       string
	webhookCertSecret    string
	webhookConfiguration string

	probeAddress   string
	metricsAddress string
	metricsSecure  bool
	pprofAddress   string
	logging        zap.Options
}

func (f *flags) bind(set *flag.FlagSet) {
	set.BoolVar(&f.printVersion, "version", false, "print the version and exit")
	set.StringVar(&f.namespace, "namespace", "", "the manager's own namespace, which holds its lease and its certificate")
	set.Func("watch-namespaces", "namespaces to serve, with commas between; turns ClusterOrgConnection and ClusterUserBlock off (default: all)", f.addWatchNamespaces)
	set.Func("allowed-backend-hosts", "hosts that connections and their notifications may point to, with commas between; * stands for any characters (default: all)",
		func(value string) error {
			f.allowedHosts = append(f.allowedHosts, splitList(value)...)
			return nil
		})
	set.BoolVar(&f.leaderElect, "leader-elect", false, "run the controllers in one replica at a time")
	set.StringVar(&f.webhookAddress, "webhook-bind-address", ":9443", "address that the admission webhook listens on")
	set.StringVar(&f.webhookCertDir, "webhook-cert-dir", "", "folder with the tls.crt and tls.key of the webhook and the metrics")
	set.StringVar(&f.webhookCertSecret, "webhook-cert-secret", "",
		"issue and renew the certificate in this Secret, which is mounted at --webhook-cert-dir (default: something else provides it)")
	set.StringVar(&f.webhookConfiguration, "webhook-configuration", "rolesync",
		"the ValidatingWebhookConfiguration that is to trust the certificate in --webhook-cert-secret")
	set.StringVar(&f.probeAddress, "health-probe-bind-address", ":8081", "address of /healthz and /readyz")
	set.StringVar(&f.metricsAddress, "metrics-bind-address", "0", "address of /metrics; 0 turns it off")
	set.BoolVar(&f.metricsSecure, "metrics-secure", true, "serve /metrics over HTTPS, and only to those whom RBAC allows to get it")
	set.StringVar(&f.pprofAddress, "pprof-bind-address", "0", "address of /debug/pprof, which asks for no login; 0 turns it off")
	f.logging.BindFlags(set)
}

// addWatchNamespaces refuses an empty list: an unset variable must not widen the manager to the
// whole cluster.
func (f *flags) addWatchNamespaces(value string) error {
	names := splitList(value)
	if len(names) == 0 {
		return errors.New("name a namespace, or leave the flag out to serve all")
	}
	for _, name := range names {
		if len(validation.IsDNS1123Label(name)) > 0 {
			return fmt.Errorf("%q is not the name of a namespace", name)
		}
	}
	f.watchNamespaces = append(f.watchNamespaces, names...)
	return nil
}

func splitList(value string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == ' ' })
}

// check refuses leftover arguments, because the flag package ignores every flag after the first of those.
func (f *flags) check(arguments []string) error {
	if len(arguments) > 0 {
		return fmt.Errorf("%q is not a flag; write each as --name=value", arguments[0])
	}
	if f.webhookCertSecret != "" && (f.namespace == "" || f.webhookCertDir == "") {
		return errors.New("--webhook-cert-secret needs --namespace and --webhook-cert-dir")
	}
	_, _, err := f.webhookHostPort()
	return err
}

func (f *flags) webhookHostPort() (host string, port int, err error) {
	host, portText, err := net.SplitHostPort(f.webhookAddress)
	port, portErr := strconv.Atoi(portText)
	if err != nil || portErr != nil {
		return "", 0, fmt.Errorf("--webhook-bind-address %q is not HOST:PORT; write it like :9443", f.webhookAddress)
	}
	return host, port, nil
}
