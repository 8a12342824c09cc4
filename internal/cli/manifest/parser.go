package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	metavalidation "k8s.io/apimachinery/pkg/api/validation"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	utiljson "k8s.io/apimachinery/pkg/util/json"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// fields is an object as the API server's validation takes it.
type fields = map[string]any

// parser gathers the objects of several files.
type parser struct {
	set       Set
	kinds     map[string]*kind
	namespace string
	defined   map[plan.ObjectKey]place
	// foundInFolder says that the present file was not named, so it may be no manifest at all.
	foundInFolder bool
}

func newParser(namespace string) (*parser, error) {
	kinds, err := loadKinds()
	return &parser{
		set:   Set{Namespaces: map[string]map[string]string{}, Broken: map[plan.ObjectKey]bool{}},
		kinds: kinds, namespace: namespace, defined: map[plan.ObjectKey]place{},
	}, err
}

// Parse is Read for the content of one file.
func Parse(file string, content []byte, namespace string) (*Set, error) {
	p, err := newParser(namespace)
	if err != nil {
		return nil, err
	}
	p.parse(file, content)
	return p.finish(), nil
}

func (p *parser) finish() *Set {
	SortProblems(p.set.Problems)
	return &p.set
}

func (p *parser) report(problem Problem) { p.set.Problems = append(p.set.Problems, problem) }

func (p *parser) fail(d *document, err error) {
	problem := Problem{File: d.file, Message: err.Error()}
	if placed, is := errors.AsType[*lineError](err); is {
		problem.Line = d.linesBefore + placed.line
	}
	p.report(problem)
}

func (p *parser) parse(file string, content []byte) {
	text, err := asText(content)
	if err != nil {
		p.report(Problem{File: file, Message: notUTF8})
		return
	}
	mayHaveLostText := !utf8.Valid(content)
	for d := range decode(file, text) {
		known := len(p.set.Problems)
		switch {
		case d.err != nil:
			p.fail(d.document, d.err)
			continue
		case mayHaveLostText && hasReplacement(d.json) && hasReplacement(d.text) && !plainlyForeign(d.parse().root):
			// kubectl would store U+FFFD for each letter of another encoding.
			p.fail(d.document, d.typingMistakeOr(errorAt(d.lineAt(bytes.IndexRune(d.text, utf8.RuneError)), notUTF8)))
			continue
		}
		if p.take(d); len(p.set.Problems) > known {
			if cause := d.findMistake(typingMistakes...); cause != nil {
				p.set.Problems = p.set.Problems[:known]
				p.fail(d.document, cause)
			}
		}
	}
}

func hasReplacement(text []byte) bool { return bytes.ContainsRune(text, utf8.RuneError) }

// take takes the object of a document, or the items of its List.
func (p *parser) take(d decoded) {
	at := place{document: d.document}
	var value any
	if err := utiljson.Unmarshal(d.json, &value); err != nil {
		p.report(at.problem("", "", "holds a number that is too large; quote it"))
		return
	}
	if p.foundInFolder && !looksLikeManifest(value) {
		// Folders in Git also hold files such as kustomization.yaml, Helm values and JSON patches.
		p.set.Warnings = append(p.set.Warnings, at.problem("", "", "is left out, because it has no apiVersion and no kind; kubectl apply would refuse it"))
		return
	}
	content, isObject := value.(fields)
	if _, isList := content["items"]; isList && !isKind(content["kind"]) {
		p.takeList(at, content, len(d.json))
	} else if isObject {
		p.takeObject(at, content, len(d.json))
	} else if _, isArray := value.([]any); isArray {
		p.report(at.problem("", "", bareList))
	} else {
		p.report(at.problem("", "", notAnObject))
	}
}

func looksLikeManifest(value any) bool {
	if items, isArray := value.([]any); isArray {
		return slices.ContainsFunc(items, looksLikeManifest)
	}
	content, _ := value.(fields)
	return meantAsOurs(content) || slices.ContainsFunc([]string{"apiVersion", "kind", "metadata", "items"}, func(key string) bool { return content[key] != nil })
}

func (p *parser) takeList(at place, content fields, size int) {
	list := unstructured.Unstructured{Object: content}
	itemKind, named := strings.CutSuffix(list.GetKind(), "List")
	items, isArray := content["items"].([]any)
	switch generic := itemKind == ""; {
	case !named || list.GetAPIVersion() == "",
		generic && list.GetAPIVersion() != "v1" && list.GetAPIVersion() != v1.GroupVersion.String(),
		!generic && meantAsOurs(fields{"apiVersion": list.GetAPIVersion(), "kind": itemKind}) &&
			(!isKind(itemKind) || list.GetAPIVersion() != v1.GroupVersion.String()):
		p.report(at.problem("", "kind", "the document has items, but is no list that kubectl knows; write apiVersion: v1 and kind: List"))
		return
	case !isArray && content["items"] != nil:
		p.report(at.problem("", "items", "must be a list; write - before each object"))
	}
	for i, value := range items {
		at.item = fmt.Sprintf("items[%d].", i)
		item, isObject := value.(fields)
		if !isObject {
			p.report(at.problem("", "", notAnObject))
			continue
		}
		if itemKind != "" && item["kind"] == nil && item["apiVersion"] == nil {
			// The API server leaves these out of the items of a list such as OrgRoleList.
			item["kind"], item["apiVersion"] = itemKind, list.GetAPIVersion()
		}
		if _, nested := item["items"]; nested && !isKind(item["kind"]) {
			p.report(at.problem("", "items", "is a list inside a list, which kubectl refuses; move its items to the outer list"))
			continue
		}
		p.takeObject(at, item, size)
	}
}

// takeObject takes an object from a document whose JSON has the given size.
func (p *parser) takeObject(at place, content fields, size int) {
	switch object := (&unstructured.Unstructured{Object: content}); {
	case meantAsOurs(content):
		p.admit(at, object, size)
	case object.GetAPIVersion() == "" || object.GetKind() == "":
		p.report(at.problem("", "", "lacks apiVersion or kind, which kubectl refuses; add both, and keep other files out of the input"))
	case object.GetAPIVersion() == "v1" && object.GetKind() == "Namespace":
		key := plan.ObjectKey{Kind: object.GetKind(), Name: object.GetName()}
		for _, fault := range checkMetadata(content, key, metavalidation.ValidateNamespaceName) {
			p.report(at.problem(key.String(), fault.Field, fault.Message))
		}
		p.set.Namespaces[key.Name] = object.GetLabels()
	}
}

func isKind(name any) bool {
	return slices.ContainsFunc(plan.Kinds, func(known plan.Kind) bool { return known.Name == name })
}

// meantAsOurs takes in near misses, because to pass over a mistyped object would read as its deletion.
func meantAsOurs(content fields) bool {
	var group, kindName string
	for key, field := range content {
		switch text, _ := field.(string); strings.ToLower(strings.TrimSpace(key)) {
		case "apiversion":
			group, _, _ = strings.Cut(strings.TrimSpace(text), "/")
		case "kind":
			kindName = strings.TrimSpace(text)
		}
	}
	if strings.EqualFold(group, v1.GroupVersion.Group) {
		return true
	}
	_, near := plan.Nearest(plan.Clip(group, 64), []string{v1.GroupVersion.Group})
	return isKind(kindName) && (near || !strings.Contains(group, "."))
}

func (p *parser) admit(at place, raw *unstructured.Unstructured, documentSize int) {
	of := p.kinds[raw.GetKind()]
	if of == nil {
		p.report(at.problem("", "kind",
			fmt.Sprintf("%q is not a kind of Rolesync; %s", raw.GetKind(), suggest(raw.GetKind(), slices.Sorted(maps.Keys(p.kinds))))))
		return
	}

	key, size, fitsAnnotation := of.keyOf(raw, p.namespace), documentSize, true
	if documentSize > metavalidation.TotalAnnotationSizeLimitB/4 {
		size, fitsAnnotation = sizeAsSent(raw, key.Namespace)
	}
	var object plan.Object
	faults := plan.FieldErrors{{Message: objectTooLarge}}
	if size <= MaxObjectSize {
		object, faults = of.admit(raw, key)
	}
	if first, repeated := p.defined[key]; repeated && key.Name != "" {
		faults = append(faults, plan.FieldError{Field: "metadata.name", Message: AlsoDefined(first.problem("", "metadata.name", ""))})
	} else {
		p.defined[key] = at
	}
	if len(faults) > maxFaults {
		faults = append(faults[:maxFaults], plan.FieldError{Message: fmt.Sprintf("has %d more errors; mend those that are listed first", len(faults)-maxFaults)})
	}
	for _, fault := range faults {
		p.set.Broken[key] = true
		p.report(at.problem(key.String(), fault.Field, fault.Message))
	}
	if len(faults) > 0 {
		return
	}
	p.set.Manifests = append(p.set.Manifests, Manifest{Object: object, place: at})
	if !fitsAnnotation {
		p.set.Warnings = append(p.set.Warnings, at.problem(key.String(), "", tooLargeForClientSide))
	}
}

// AlsoDefined is the message for an object that has a twin in that place.
func AlsoDefined(twin Problem) string {
	return "the object is also defined at " + twin.Place() + "; remove or rename one"
}

func suggest(typed string, choices []string) string {
	if nearest, near := plan.Nearest(plan.Clip(typed, 64), choices); near {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "choose from " + strings.Join(choices, ", ")
}
