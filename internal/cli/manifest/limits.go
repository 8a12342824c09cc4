package manifest

import (
	"bytes"
	"encoding/json"
	"maps"

	"go.yaml.in/yaml/v3"
	corev1 "k8s.io/api/core/v1"
	metavalidation "k8s.io/apimachinery/pkg/api/validation"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

const (
	// MaxFileSize is the most that one file or standard input may hold.
	MaxFileSize = 64 << 20
	// MaxObjectSize is the most that etcd stores by default. The API server reads no more than twice that.
	MaxObjectSize = 3 << 19
	// maxFaults is how many problems are listed for one object.
	maxFaults = 100

	objectTooLarge        = "is past the limit of 1.5 MiB for one object, which is the most that Kubernetes stores; split it into several objects"
	tooLargeForClientSide = "is too large for a client-side kubectl apply, which copies it into an annotation of at most 256 KiB; " +
		"apply it with --server-side, or split it"
)

// checkLimits refuses what would exhaust memory in a parser, which can take 200 times the size of its input.
func (d *document) checkLimits() error {
	if d.holdsOversizedObject() {
		return errorAt(d.firstLine(), objectTooLarge)
	}
	if mayHaveAnchors := !d.isJSON && bytes.ContainsRune(d.text, '&'); mayHaveAnchors {
		aliases := aliasMeter{sizes: map[*yaml.Node]int{}}
		if aliases.measure(d.parse().root); aliases.tooMuchAt != nil {
			return errorAt(aliases.tooMuchAt.Line, "YAML aliases expand past the limit of 1.5 MiB; write the values out")
		}
	}
	return nil
}

// holdsOversizedObject lets a List be larger than an object. Every item has a metadata key, so the text between
// two of those is about one item's.
func (d *document) holdsOversizedObject() bool {
	if len(d.text) <= MaxObjectSize {
		return false
	}
	for item := range bytes.SplitSeq(d.text, []byte("metadata")) {
		if len(item) > MaxObjectSize {
			return true
		}
	}
	return !bytes.Contains(d.text, []byte("items"))
}

// aliasMeter adds up the text that aliases stand for. kubectl's decoder limits only the number of values, and
// would copy a long string any number of times.
type aliasMeter struct {
	// sizes has the size of each anchored node.
	sizes     map[*yaml.Node]int
	aliased   int
	tooMuchAt *yaml.Node
}

func (m *aliasMeter) measure(node *yaml.Node) int {
	if node.Kind == yaml.AliasNode {
		if m.aliased += m.sizes[node.Alias]; m.aliased > MaxObjectSize {
			m.tooMuchAt = node
		}
		return m.sizes[node.Alias]
	}
	size := 1 + len(node.Value)
	for i := 0; i < len(node.Content) && m.tooMuchAt == nil; i++ {
		size += m.measure(node.Content[i])
	}
	if node.Anchor != "" {
		m.sizes[node] = size
	}
	return size
}

// sizeAsSent is the size of the object as JSON, and whether a client-side kubectl apply has room for its copy of that.
func sizeAsSent(object *unstructured.Unstructured, namespace string) (size int, fitsAnnotation bool) {
	sent, annotations := object.DeepCopy(), map[string]string{}
	maps.Copy(annotations, object.GetAnnotations())
	delete(annotations, corev1.LastAppliedConfigAnnotation)
	sent.SetAnnotations(annotations)
	sent.SetNamespace(namespace)
	encoded, _ := json.Marshal(sent.Object) // It came from JSON.
	annotations[corev1.LastAppliedConfigAnnotation] = string(encoded) + "\n"
	return len(encoded), metavalidation.ValidateAnnotationsSize(annotations) == nil
}
