package local

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"
)

const (
	credentialsDir = "credentials"
	adminUser      = "admin"

	certFile       = "tls.crt"
	keyFile        = "tls.key"
	signingKeyFile = "service-accounts.key"
	tokensFile     = "tokens.csv"
)

// credentials are one certificate for loopback, which the API server and the webhook both serve, a
// key that signs service account tokens, and an administrator's token.
type credentials struct {
	dir string
	// certificate includes its authority, so it is also what clients trust.
	certificate []byte
	adminToken  string
}

func newCredentials(dir string) (credentials, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return credentials{}, err
	}
	certificate, key, err := cert.GenerateSelfSignedCertKey("localhost", []net.IP{net.ParseIP(loopback)}, nil)
	if err != nil {
		return credentials{}, fmt.Errorf("make a certificate: %w", err)
	}
	signingKey, err := keyutil.MakeEllipticPrivateKeyPEM()
	if err != nil {
		return credentials{}, fmt.Errorf("make a signing key: %w", err)
	}
	c := credentials{dir: dir, certificate: certificate, adminToken: rand.Text()}
	tokens := fmt.Appendf(nil, "%s,%s,%[2]s,system:masters\n", c.adminToken, adminUser)
	return c, errors.Join(
		os.WriteFile(c.path(certFile), certificate, 0o600),
		os.WriteFile(c.path(keyFile), key, 0o600),
		os.WriteFile(c.path(signingKeyFile), signingKey, 0o600),
		os.WriteFile(c.path(tokensFile), tokens, 0o600),
	)
}

func loadCredentials(dir string) (credentials, error) {
	certificate, certErr := os.ReadFile(filepath.Join(dir, certFile))
	tokens, tokensErr := os.ReadFile(filepath.Join(dir, tokensFile))
	adminToken, _, _ := strings.Cut(string(tokens), ",")
	return credentials{dir: dir, certificate: certificate, adminToken: adminToken}, errors.Join(certErr, tokensErr)
}

func (c credentials) path(name string) string {
	return filepath.Join(c.dir, name)
}
