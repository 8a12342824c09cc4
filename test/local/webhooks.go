package local

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"
)

const (
	webhookManifest = "config/webhook/manifests.yaml"
	webhookPatch    = "config/webhook/patch.yaml"

	// The API server takes up a stored configuration a little later, and does not say when. So one
	// more webhook rides along, which matches only the probe and asks for a path that nobody serves:
	// a 404 from it shows that the configuration is in force and that the manager answers over TLS.
	probeName     = "probe.local.rolesync.dev"
	probe         = `{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"generateName": "probe-", "labels": {"` + probeName + `": "true"}}}`
	probeAnswered = "the server could not find the requested resource"
)

// RemoveWebhooks returns when the API server admits objects without asking the manager, until the
// next StartManager.
func (s *Stack) RemoveWebhooks(ctx context.Context) error {
	if _, err := s.kubectl(ctx, nil, "delete", "--ignore-not-found", "--filename="+webhookManifest); err != nil {
		return err
	}
	return s.apiServer.await(ctx, s.sendProbe)
}

func (s *Stack) installWebhooks(ctx context.Context) error {
	manifest, err := s.webhooksOnLoopback()
	if err != nil {
		return fmt.Errorf("read config/webhook: %w", err)
	}
	if _, err := s.apply(ctx, manifest, "-"); err != nil {
		return err
	}
	return s.manager.await(ctx, func(ctx context.Context) error {
		switch err := s.sendProbe(ctx); {
		case err == nil:
			return errors.New("the API server does not call the webhooks")
		case strings.Contains(err.Error(), probeName) && strings.Contains(err.Error(), probeAnswered):
			return nil
		default:
			return err
		}
	})
}

func (s *Stack) sendProbe(ctx context.Context) error {
	_, err := s.kubectl(ctx, []byte(probe), "create", "--dry-run=server", "--validate=false", "--filename=-")
	return err
}

func (s *Stack) readWebhooks(file string) (config admissionv1.ValidatingWebhookConfiguration, err error) {
	manifest, err := os.ReadFile(filepath.Join(s.checkout, file))
	if err == nil {
		err = yaml.UnmarshalStrict(manifest, &config)
	}
	return config, err
}

func (s *Stack) webhooksOnLoopback() ([]byte, error) {
	config, configErr := s.readWebhooks(webhookManifest)
	patch, patchErr := s.readWebhooks(webhookPatch)
	if err := errors.Join(configErr, patchErr); err != nil {
		return nil, err
	}
	conditions := map[string][]admissionv1.MatchCondition{}
	for _, webhook := range patch.Webhooks {
		conditions[webhook.Name] = webhook.MatchConditions
	}
	if config.Kind != "ValidatingWebhookConfiguration" {
		return nil, fmt.Errorf("holds a %s; only a ValidatingWebhookConfiguration is installed", config.Kind)
	}
	for i, webhook := range config.Webhooks {
		service := webhook.ClientConfig.Service
		if service == nil || service.Path == nil {
			return nil, fmt.Errorf("webhook %s has no service path", webhook.Name)
		}
		config.Webhooks[i].ClientConfig = s.webhookClient(*service.Path)
		config.Webhooks[i].MatchConditions = conditions[webhook.Name]
	}
	config.Webhooks = append(config.Webhooks, s.probeWebhook())
	return json.Marshal(config)
}

func (s *Stack) probeWebhook() admissionv1.ValidatingWebhook {
	return admissionv1.ValidatingWebhook{
		Name:                    probeName,
		ClientConfig:            s.webhookClient("/not-served"),
		AdmissionReviewVersions: []string{"v1"},
		SideEffects:             new(admissionv1.SideEffectClassNone),
		ObjectSelector:          &metav1.LabelSelector{MatchLabels: map[string]string{probeName: "true"}},
		Rules: []admissionv1.RuleWithOperations{{
			Operations: []admissionv1.OperationType{admissionv1.Create},
			Rule:       admissionv1.Rule{APIGroups: []string{""}, APIVersions: []string{"v1"}, Resources: []string{"configmaps"}},
		}},
	}
}

func (s *Stack) webhookClient(path string) admissionv1.WebhookClientConfig {
	return admissionv1.WebhookClientConfig{
		URL:      new("https://" + s.ports.address(webhookPort) + path),
		CABundle: s.credentials.certificate,
	}
}
