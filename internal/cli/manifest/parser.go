package manifest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// parser gathers the objects of several files.
type parser struct {
	set       Set
	kinds     map[string]*kind
	namespace string
	defined   map[plan.ObjectKey]Problem
}

func newParser(namespace string) (*parser, error) {
	kinds, err := loadKinds()
	return &parser{
		set:   Set{Namespaces: map[string]map[string]string{}, Broken: map[plan.ObjectKey]bool{}},
		kinds: kinds, namespace: namespace, defined: map[plan.ObjectKey]Problem{},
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

func (p *parser) fail(file string, err error) {
	problem := Problem{File: file, Message: err.Error()}
	if placed, is := errors.AsType[*lineError](err); is {
		problem.Line = placed.line
	}
	p.set.Problems = append(p.set.Problems, problem)
}

func (p *parser) parse(file string, content []byte) {
	text, err := plainText(content)
	if err != nil {
		p.fail(file, err)
		return
	}
	nodes, err := documents(text)
	if err != nil {
		p.fail(file, err)
	}
	var e expander
	for _, node := range nodes {
		e.start = node.Line
		value, err := e.value(node, 0)
		switch {
		case e.exhausted():
			p.fail(file, err)
			return
		case err == nil:
			p.take(file, node, value)
		case !p.plainlyForeign(node):
			p.fail(file, err)
		}
	}
}

// plainlyForeign reports whether a document is of another kind however its faults are mended.
func (p *parser) plainlyForeign(node *yaml.Node) bool {
	foreign := false
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		key, value := node.Content[i].Value, node.Content[i+1].Value
		if p.meantAsOurs(fields{key: value}) || key == "kind" && (value == "" || value == "Namespace") {
			return false
		}
		foreign = foreign || key == "kind"
	}
	items, _ := entry(node, "items")
	return foreign && items == nil
}

func (p *parser) take(file string, node *yaml.Node, value any) {
	if items, is := value.([]any); is && slices.ContainsFunc(items, p.meantAsOurs) {
		p.fail(file, errorAt(node.Line, "is a bare list of objects, which kubectl refuses; make it the items of a kind: List"))
	}
	content, is := value.(fields)
	if !is {
		return
	}
	object := unstructured.Unstructured{Object: content}
	switch {
	case object.IsList() && p.kinds[object.GetKind()] == nil:
		items, _ := content["items"].([]any)
		_, list := entry(node, "items")
		for i, item := range items {
			itemNode := node
			if list != nil && len(list.Content) == len(items) {
				itemNode = list.Content[i]
			}
			p.take(file, itemNode, item)
		}
	case object.GetAPIVersion() == "v1" && object.GetKind() == "Namespace":
		p.set.Namespaces[object.GetName()] = object.GetLabels()
	case p.meantAsOurs(content):
		p.admit(file, node, &object)
	}
}

// meantAsOurs takes in near misses, because to pass over a mistyped object would read as its deletion.
func (p *parser) meantAsOurs(value any) bool {
	content, _ := value.(fields)
	var group, kindName string
	for key, field := range content {
		switch text, _ := field.(string); strings.ToLower(strings.TrimSpace(key)) {
		case "apiversion":
			group, _, _ = strings.Cut(strings.TrimSpace(text), "/")
		case "kind":
			kindName = strings.TrimSpace(text)
		}
	}
	_, near := plan.Nearest(plan.Clip(group, 64), []string{v1.GroupVersion.Group})
	return strings.EqualFold(group, v1.GroupVersion.Group) || p.kinds[kindName] != nil && (near || !strings.Contains(group, "."))
}

func (p *parser) admit(file string, node *yaml.Node, raw *unstructured.Unstructured) {
	problem := func(object, field, message string) Problem {
		return Problem{File: file, Line: lineOf(node, field), Object: object, Field: field, Message: message}
	}
	of := p.kinds[raw.GetKind()]
	if of == nil {
		p.set.Problems = append(p.set.Problems, problem("", "kind",
			fmt.Sprintf("%q is not a kind of Rolesync; %s", raw.GetKind(), suggest(raw.GetKind(), slices.Sorted(maps.Keys(p.kinds))))))
		return
	}

	object, key, faults := of.admit(raw, p.namespace)
	if first, repeated := p.defined[key]; repeated && key.Name != "" {
		faults = append(faults, plan.FieldError{Field: "metadata.name", Message: AlsoDefined(first)})
	} else {
		p.defined[key] = problem("", "metadata.name", "")
	}
	for _, fault := range faults {
		p.set.Broken[key] = true
		p.set.Problems = append(p.set.Problems, problem(key.String(), fault.Field, fault.Message))
	}
	if len(faults) == 0 {
		p.set.Manifests = append(p.set.Manifests, Manifest{Object: object, file: file, node: node})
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
