package local

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
)

const (
	loopback  = "127.0.0.1"
	portsFile = "ports"

	// Below the ranges from which Linux and macOS hand out ports, so that no outgoing connection
	// takes one while its server restarts.
	lowestPort  = 20000
	highestPort = 32000
)

// port is a place in a stack's block of ports.
type port int

const (
	claimPort port = iota
	etcdClientPort
	etcdPeerPort
	apiServerPort
	sandboxPort
	webhookPort
	healthPort
	portsPerStack = int(iota)
)

// ports is a block of consecutive ports. Listening on the first keeps other stacks off the block
// until its servers hold the rest.
type ports struct {
	first int
	claim net.Listener
}

func claimPorts(dir string) (ports, error) {
	for _, block := range rand.Perm((highestPort - lowestPort) / portsPerStack) {
		candidate := ports{first: lowestPort + block*portsPerStack}
		if candidate.tryClaim() {
			return candidate, os.WriteFile(filepath.Join(dir, portsFile), []byte(strconv.Itoa(candidate.first)), 0o600)
		}
	}
	return ports{}, errors.New("found no free ports on " + loopback)
}

func loadPorts(dir string) (ports, error) {
	content, err := os.ReadFile(filepath.Join(dir, portsFile))
	if err != nil {
		return ports{}, err
	}
	first, err := strconv.Atoi(string(content))
	if err != nil {
		return ports{}, fmt.Errorf("read the file %s: %w", portsFile, err)
	}
	return ports{first: first}, nil
}

func (p *ports) tryClaim() bool {
	for place := range port(portsPerStack) {
		listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", p.address(place))
		switch {
		case err != nil:
			p.release()
			return false
		case place == claimPort:
			p.claim = listener
		default:
			_ = listener.Close()
		}
	}
	return true
}

func (p *ports) release() {
	if p.claim != nil {
		_ = p.claim.Close()
	}
}

func (p *ports) number(place port) string {
	return strconv.Itoa(p.first + int(place))
}

func (p *ports) address(place port) string {
	return net.JoinHostPort(loopback, p.number(place))
}
