package main

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

type schema = apiextensions.JSONSchemaProps

// withoutProse drops the descriptions and the rules' messages, which may change freely.
func withoutProse(s schema) schema {
	s.Description, s.Title, s.Example, s.ExternalDocs = "", "", nil, nil
	for i, rule := range s.XValidations {
		s.XValidations[i] = apiextensions.ValidationRule{Rule: rule.Rule, OptionalOldSelf: rule.OptionalOldSelf}
	}
	for name, property := range s.Properties {
		s.Properties[name] = withoutProse(property)
	}
	if element := elementOf(s); element != nil {
		*element = withoutProse(*element)
	}
	return s
}

// elementOf is the schema of a list's items or of a map's values, or nil.
func elementOf(s schema) *schema {
	switch {
	case s.Items != nil:
		return s.Items.Schema
	case s.AdditionalProperties != nil:
		return s.AdditionalProperties.Schema
	default:
		return nil
	}
}

// compareSchema reports each change that it cannot show to be harmless.
func (b *breaks) compareSchema(path string, released, current schema) {
	where := strings.TrimSpace(path)
	if released.Type != current.Type {
		b.ifChanged(where, "type", released.Type, current.Type)
		return
	}
	b.compareKeywords(where, keywordsOf(released), keywordsOf(current))
	b.compareEnum(where, released.Enum, current.Enum)
	b.compareRules(where, released.XValidations, current.XValidations)
	for _, name := range current.Required {
		if !slices.Contains(released.Required, name) {
			b.add(path+"."+name, "now required")
		}
	}
	compareEach(b, path+".", released.Properties, current.Properties, b.compareSchema)
	switch was, is := elementOf(released), elementOf(current); {
	case was != nil && is != nil:
		b.compareSchema(path+"[*]", *was, *is)
	case was != nil:
		b.add(path+"[*]", "removed")
	}
}

// keywordsOf has, as JSON, the keywords that have no comparison of their own.
func keywordsOf(s schema) map[string]json.RawMessage {
	s.Enum, s.XValidations, s.Required, s.Properties, s.Items, s.AdditionalProperties = nil, nil, nil, nil, nil, nil
	keywords := map[string]json.RawMessage{}
	// Neither can fail: the schema was read from JSON.
	encoded, _ := json.Marshal(s)
	_ = json.Unmarshal(encoded, &keywords)
	return keywords
}

func (b *breaks) compareKeywords(where string, released, current map[string]json.RawMessage) {
	either := maps.Clone(released)
	maps.Copy(either, current)
	for keyword := range either {
		was, is := string(released[keyword]), string(current[keyword])
		if was != is && !loosened(keyword, was, is) {
			b.add(where, "%s changed from %s to %s", keyword, cmp.Or(was, "none"), cmp.Or(is, "none"))
		}
	}
}

// loosened takes two different values of a keyword, of which an absent one is empty.
func loosened(keyword, released, current string) bool {
	was, wasErr := json.Number(released).Float64()
	is, isErr := json.Number(current).Float64()
	numbers := wasErr == nil && isErr == nil
	switch keyword {
	case "maximum", "maxLength", "maxItems", "maxProperties":
		return current == "" || numbers && is > was
	case "minimum", "minLength", "minItems", "minProperties":
		return current == "" || numbers && is < was
	case "pattern", "format", "exclusiveMaximum", "exclusiveMinimum", "multipleOf":
		return current == ""
	case "nullable", "x-kubernetes-preserve-unknown-fields":
		return current == "true"
	default:
		return false
	}
}

func (b *breaks) compareEnum(where string, released, current []apiextensions.JSON) {
	texts := func(values []apiextensions.JSON) (all []string) {
		for _, value := range values {
			all = append(all, string(value.Raw))
		}
		return all
	}
	switch {
	case len(current) == 0:
	case len(released) == 0:
		b.add(where, "now limited to %s", strings.Join(texts(current), ", "))
	default:
		b.ifRemoved(where, "enum value", texts(released), texts(current))
	}
}

func (b *breaks) compareRules(where string, released, current apiextensions.ValidationRules) {
	for _, rule := range current {
		if !slices.ContainsFunc(released, func(was apiextensions.ValidationRule) bool { return implies(was, rule) }) {
			b.add(where, "new or changed rule %s", rule.Rule)
		}
	}
}

// implies knows a CEL rule that is the same, or has gained an alternative at its end. Only the
// conditional operator binds less tightly than ||, and so could change what the first part means.
func implies(released, current apiextensions.ValidationRule) bool {
	runsOnCreate := func(rule apiextensions.ValidationRule) bool {
		return rule.OptionalOldSelf != nil && *rule.OptionalOldSelf
	}
	alternative, extended := strings.CutPrefix(current.Rule, released.Rule+" || ")
	return runsOnCreate(released) == runsOnCreate(current) &&
		(current.Rule == released.Rule || extended && !strings.Contains(alternative, "?"))
}
