package main

import (
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

// goFiles is a package's source by file name, without comments and function bodies. Unlike the
// compiler's export data, it can be reviewed, and every later Go can read it.
type goFiles map[string]string

func readGoAPI(loaded []*packages.Package) (map[string]goFiles, error) {
	api := map[string]goFiles{}
	for _, pkg := range loaded {
		api[pkg.PkgPath] = goFiles{}
		for _, file := range pkg.Syntax {
			name := pkg.Fset.File(file.FileStart).Name()
			text, err := declarationsOf(name)
			if err != nil {
				return nil, err
			}
			api[pkg.PkgPath][filepath.Base(name)] = text
		}
	}
	return api, nil
}

func declarationsOf(name string) (string, error) {
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, name, nil, parser.SkipObjectResolution)
	if err != nil {
		return "", err
	}
	for _, declaration := range file.Decls {
		if function, is := declaration.(*ast.FuncDecl); is {
			function.Body = nil
		}
	}
	var text strings.Builder
	err = format.Node(&text, positions, file)
	lines := slices.DeleteFunc(slices.Collect(strings.Lines(text.String())), func(line string) bool { return line == "\n" })
	// With a tab in it, YAML would put the whole file on one line.
	return strings.ReplaceAll(strings.Join(lines, ""), "\t", "  "), err
}

func (b *breaks) compareGoAPI(ctx context.Context, released, current map[string]goFiles) (err error) {
	compareEach(b, "Go package ", released, current, func(where string, releasedFiles, currentFiles goFiles) {
		was, wasErr := typeCheck(ctx, releasedFiles)
		is, isErr := typeCheck(ctx, currentFiles)
		if wasErr != nil || isErr != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", where, errors.Join(wasErr, isErr)))
			return
		}
		for _, change := range apidiff.Changes(was, is).Changes {
			if !change.Compatible {
				b.add(where, "%s", change.Message)
			}
		}
	})
	return err
}

// typeCheck takes the imported packages from the checkout's go.mod, as a user who upgrades would get them.
func typeCheck(ctx context.Context, source goFiles) (*types.Package, error) {
	positions := token.NewFileSet()
	var files []*ast.File
	var imports []string
	for name, text := range source {
		file, err := parser.ParseFile(positions, name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
		for _, spec := range file.Imports {
			imports = append(imports, strings.Trim(spec.Path.Value, `"`))
		}
	}
	imported, err := loadPackages(ctx, ".", 0, imports...)
	if err != nil {
		return nil, err
	}
	config := types.Config{IgnoreFuncBodies: true, Importer: importer(imported)}
	return config.Check("api", positions, files, nil)
}

type importer []*packages.Package

// Import implements types.Importer.
func (loaded importer) Import(path string) (*types.Package, error) {
	for _, pkg := range loaded {
		if pkg.PkgPath == path {
			return pkg.Types, nil
		}
	}
	return nil, fmt.Errorf("package %s is not loaded", path)
}
