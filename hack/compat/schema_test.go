package main

import (
	"testing"

	. "github.com/onsi/gomega"
	"sigs.k8s.io/yaml"
)

func TestSchemaChanges(t *testing.T) {
	rule := func(text string) string { return "x-kubernetes-validations: [{rule: '" + text + "'}]" }
	// An empty report means that the change passes.
	for _, c := range []struct{ name, released, current, report string }{
		{"removed field", "properties: {a: {}}", "", "spec.a: removed"},
		{"retyped field", "properties: {a: {type: string}}", "properties: {a: {type: integer}}", `spec.a: type changed from "string" to "integer"`},
		{"new field", "", "properties: {a: {type: string, default: x, maxLength: 1}}", ""},
		{"new required field", "", "properties: {a: {}}, required: [a]", "spec.a: now required"},
		{"field made required", "properties: {a: {}}", "properties: {a: {}}, required: [a]", "spec.a: now required"},
		{"field made optional", "properties: {a: {}}, required: [a]", "properties: {a: {}}", ""},
		{"required field in a new optional one", "", "properties: {a: {properties: {b: {}}, required: [b]}}", ""},
		{"removed field of a list's items", "items: {properties: {a: {}}}", "items: {}", "spec[*].a: removed"},
		{"retyped values of a map", "additionalProperties: {type: string}", "additionalProperties: {type: boolean}",
			`spec[*]: type changed from "string" to "boolean"`},
		{"map made a struct", "additionalProperties: {type: string}", "properties: {a: {}}", "spec[*]: removed"},

		{"removed enum value", "enum: [a, b]", "enum: [a]", `spec: enum value "b" removed`},
		{"new enum", "", "enum: [a]", `spec: now limited to "a"`},
		{"new enum value", "enum: [a]", "enum: [b, a]", ""},
		{"removed enum", "enum: [a]", "", ""},

		{"lower maximum", "maximum: 10", "maximum: 9", "spec: maximum changed from 10 to 9"},
		{"lower maxLength", "maxLength: 10", "maxLength: 9", "spec: maxLength changed from 10 to 9"},
		{"new maxItems", "", "maxItems: 9", "spec: maxItems changed from none to 9"},
		{"lower maxProperties", "maxProperties: 1", "maxProperties: 0", "spec: maxProperties changed from 1 to 0"},
		{"new minimum of zero", "", "minimum: 0", "spec: minimum changed from none to 0"},
		{"higher minLength", "minLength: 9", "minLength: 10", "spec: minLength changed from 9 to 10"},
		{"higher minItems", "minItems: 1", "minItems: 2", "spec: minItems changed from 1 to 2"},
		{"new minProperties", "", "minProperties: 1", "spec: minProperties changed from none to 1"},
		{"limit made exclusive", "maximum: 1", "maximum: 1, exclusiveMaximum: true", "spec: exclusiveMaximum changed from none to true"},
		{"wider limits", "minimum: 10, maxLength: 9", "minimum: 9, maxLength: 10", ""},
		{"removed limits", "minItems: 1, maxItems: 9, pattern: a, format: date", "", ""},
		{"new pattern", "", "pattern: a", `spec: pattern changed from none to "a"`},
		{"changed pattern", "pattern: a", "pattern: ab", `spec: pattern changed from "a" to "ab"`},
		{"changed format", "format: int64", "format: int32", `spec: format changed from "int64" to "int32"`},

		{"changed default", "default: a", "default: b", `spec: default changed from "a" to "b"`},
		{"new default", "", "default: false", "spec: default changed from none to false"},
		{"removed default", "default: 0", "", "spec: default changed from 0 to none"},
		{"no longer nullable", "nullable: true", "", "spec: nullable changed from true to none"},
		{"made nullable", "", "nullable: true", ""},
		{"changed list type", "x-kubernetes-list-type: atomic", "x-kubernetes-list-type: set", `spec: x-kubernetes-list-type changed from "atomic" to "set"`},
		{"any other keyword", "", "oneOf: [{required: [a]}]", `spec: oneOf changed from none to [{"required":["a"]}]`},

		{"new rule", "", rule("a"), "spec: new or changed rule a"},
		{"rule with another condition", rule("a"), rule("a && b"), "spec: new or changed rule a && b"},
		{"rule made a condition", rule("a"), rule("a || b ? c : d"), "spec: new or changed rule a || b ? c : d"},
		{"rule extended to creation", rule("a"), "x-kubernetes-validations: [{rule: a, optionalOldSelf: true}]", "spec: new or changed rule a"},
		{"rule with another alternative", rule("a"), rule("a || b"), ""},
		{"removed rule", rule("a"), "", ""},
		{"new wording", "description: a, " + rule("a"), "description: b, x-kubernetes-validations: [{rule: a, message: b}]", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := NewWithT(t)
			parse := func(keywords string) (parsed schema) {
				g.Expect(yaml.UnmarshalStrict([]byte("{"+keywords+"}"), &parsed)).To(Succeed())
				return withoutProse(parsed)
			}
			var found, expected breaks
			if c.report != "" {
				expected = breaks{c.report}
			}
			found.compareSchema("spec", parse(c.released), parse(c.current))
			g.Expect(found).To(Equal(expected))
		})
	}
}
