package main

import (
	"go/ast"
	"slices"

	"golang.org/x/tools/go/packages"
)

// readEventReasons finds the controller's constant reasons: in its event literals, and in its table
// eventReasons. Other Events repeat the reason of a condition, and those are constants of the Go API.
func readEventReasons(loaded []*packages.Package) (reasons []string) {
	for _, pkg := range loaded {
		if pkg.Name != "controller" {
			continue
		}
		for _, file := range pkg.Syntax {
			ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
				if pair, is := node.(*ast.KeyValueExpr); is && holdsReason(pair, stack) {
					if reason, is := constantString(pkg, pair.Value); is {
						reasons = append(reasons, reason)
					}
				}
				return true
			})
		}
	}
	slices.Sort(reasons)
	return slices.Compact(reasons)
}

func holdsReason(pair *ast.KeyValueExpr, around []ast.Node) bool {
	if variable, is := around[len(around)-2].(*ast.ValueSpec); is && isNamed(variable.Names[0], "eventReasons") {
		return true
	}
	literal, is := around[len(around)-1].(*ast.CompositeLit)
	return is && isNamed(literal.Type, "event") && isNamed(pair.Key, "reason")
}

func isNamed(expression ast.Expr, name string) bool {
	identifier, is := expression.(*ast.Ident)
	return is && identifier.Name == name
}
