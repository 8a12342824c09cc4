package main

import (
	"path/filepath"

	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

type crd struct {
	Scope    string                                      `json:"scope"`
	Names    apiextensions.CustomResourceDefinitionNames `json:"names"`
	Versions map[string]servedVersion                    `json:"versions"`
}

type servedVersion struct {
	Subresources     []string `json:"subresources,omitempty"`
	Columns          []string `json:"columns,omitempty"`
	SelectableFields []string `json:"selectableFields,omitempty"`
	Schema           schema   `json:"schema"`
}

func readCRDs(dir string) (map[string]crd, error) {
	files, err := filepath.Glob(filepath.Join(dir, "config", "crd", "bases", "*.yaml"))
	if err != nil {
		return nil, err
	}
	crds := map[string]crd{}
	for _, file := range files {
		var definition apiextensions.CustomResourceDefinition
		if err := readYAML(file, &definition); err != nil {
			return nil, err
		}
		read := crd{Scope: string(definition.Spec.Scope), Names: definition.Spec.Names, Versions: map[string]servedVersion{}}
		for _, version := range definition.Spec.Versions {
			if version.Served {
				read.Versions[version.Name] = readVersion(version)
			}
		}
		crds[definition.Name] = read
	}
	return crds, nil
}

func readVersion(version apiextensions.CustomResourceDefinitionVersion) servedVersion {
	read := servedVersion{Schema: withoutProse(*version.Schema.OpenAPIV3Schema)}
	if has := version.Subresources; has != nil && has.Status != nil {
		read.Subresources = append(read.Subresources, "status")
	}
	if has := version.Subresources; has != nil && has.Scale != nil {
		read.Subresources = append(read.Subresources, "scale")
	}
	for _, column := range version.AdditionalPrinterColumns {
		read.Columns = append(read.Columns, column.Name)
	}
	for _, field := range version.SelectableFields {
		read.SelectableFields = append(read.SelectableFields, field.JSONPath)
	}
	return read
}

func (b *breaks) compareCRD(where string, released, current crd) {
	b.ifChanged(where, "scope", released.Scope, current.Scope)
	b.ifChanged(where, "kind", released.Names.Kind, current.Names.Kind)
	b.ifChanged(where, "list kind", released.Names.ListKind, current.Names.ListKind)
	b.ifChanged(where, "singular name", released.Names.Singular, current.Names.Singular)
	b.ifRemoved(where, "short name", released.Names.ShortNames, current.Names.ShortNames)
	b.ifRemoved(where, "category", released.Names.Categories, current.Names.Categories)
	compareEach(b, where+"/", released.Versions, current.Versions, func(where string, released, current servedVersion) {
		b.ifRemoved(where, "subresource", released.Subresources, current.Subresources)
		b.ifRemoved(where, "column", released.Columns, current.Columns)
		b.ifRemoved(where, "selectable field", released.SelectableFields, current.SelectableFields)
		b.compareSchema(where+" ", released.Schema, current.Schema)
	})
}
