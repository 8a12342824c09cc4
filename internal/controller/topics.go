package controller

import (
	"hash/maphash"
	"math"

	"k8s.io/apimachinery/pkg/types"

	"github.com/rolesync/rolesync/internal/plan"
)

// topic is the hash of something that an object can wait for. Two things with one hash would only
// wake each other's objects in vain.
type topic uint32

var topicSeed = maphash.MakeSeed()

func topicOf(parts ...string) topic {
	var hash maphash.Hash
	hash.SetSeed(topicSeed)
	for _, part := range parts {
		_, _ = hash.WriteString(part)
		_ = hash.WriteByte(0)
	}
	return topic(hash.Sum64() & math.MaxUint32)
}

func objectTopic(key plan.ObjectKey) topic {
	return topicOf("object", key.Kind, key.Namespace, key.Name)
}
func lookupTopic(kind string, key plan.Key) topic { return topicOf("lookup", kind, string(key)) }
func namespaceTopic(name string) topic            { return topicOf("namespace", name) }
func secretTopic(key types.NamespacedName) topic  { return topicOf("secret", key.Namespace, key.Name) }

func organizationTopic(key plan.OrganizationKey) topic {
	return topicOf("organization", string(key.Backend), key.Endpoint, key.ID)
}

func factTopic(connection plan.ConnectionKey, key plan.Key) topic {
	return topicOf("fact", connection.Namespace, connection.Name, string(key))
}
