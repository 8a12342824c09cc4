package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/constant"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

const prometheusPackage = "github.com/prometheus/client_golang/prometheus"

type metric struct {
	Type   string   `json:"type"`
	Labels []string `json:"labels,omitempty"`
}

var (
	metricName = regexp.MustCompile(`^rolesync_\w+$`)
	// A constructor such as NewCounterVec, or the type of a constant metric such as GaugeValue.
	metricType = regexp.MustCompile(`^(?:New(Counter|Gauge|Histogram|Summary)(?:Vec|Func)?|(Counter|Gauge|Untyped)Value)$`)
)

// readMetrics reads the source, because a scrape shows only the metrics that have a value at the time.
// It fails on a metric's name whose declaration it does not understand.
func readMetrics(loaded []*packages.Package) (metrics map[string]metric, err error) {
	metrics = map[string]metric{}
	for _, pkg := range loaded {
		if !slices.ContainsFunc(pkg.Types.Imports(), func(used *types.Package) bool { return used.Path() == prometheusPackage }) {
			continue
		}
		for _, file := range pkg.Syntax {
			ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
				literal, is := node.(*ast.BasicLit)
				if !is {
					return true
				}
				if name, _ := constantString(pkg, literal); metricName.MatchString(name) {
					declared, failure := readMetric(pkg, stack)
					if failure != nil {
						err = errors.Join(err, fmt.Errorf("%s: metric %s: %w", pkg.Fset.Position(literal.Pos()), name, failure))
					}
					metrics[name] = declared
				}
				return true
			})
		}
	}
	return metrics, err
}

// readMetric takes the nodes around a metric's name. The innermost call among them declares it.
func readMetric(pkg *packages.Package, around []ast.Node) (metric, error) {
	for _, node := range slices.Backward(around) {
		call, is := node.(*ast.CallExpr)
		if !is {
			continue
		}
		kind, err := typeOfMetric(pkg, call)
		if err != nil {
			return metric{}, err
		}
		labels, err := labelsOfMetric(pkg, call)
		return metric{Type: kind, Labels: labels}, err
	}
	return metric{}, errors.New("write its name in the call that declares it")
}

// typeOfMetric looks at the function that is called, and then into it. A Desc has no type: it gets that
// of the package's constant metrics.
func typeOfMetric(pkg *packages.Package, call *ast.CallExpr) (string, error) {
	var files []ast.Node
	for _, file := range pkg.Syntax {
		files = append(files, file)
	}
	names := prometheusNames(pkg, append(definitionOf(pkg, call.Fun), call.Fun)...)
	if slices.Contains(names, "NewDesc") {
		names = slices.DeleteFunc(prometheusNames(pkg, files...), func(name string) bool { return !strings.HasSuffix(name, "Value") })
	}
	kinds := map[string]bool{}
	for _, name := range names {
		if found := metricType.FindStringSubmatch(name); found != nil {
			kinds[strings.ToLower(found[1]+found[2])] = true
		}
	}
	candidates := slices.Sorted(maps.Keys(kinds))
	if len(candidates) != 1 {
		return "", fmt.Errorf("cannot tell its type; the candidates are %q", candidates)
	}
	return candidates[0], nil
}

// definitionOf finds the function of this package, or the assignment of one, that the expression names.
func definitionOf(pkg *packages.Package, function ast.Expr) (found []ast.Node) {
	name, is := function.(*ast.Ident)
	if !is {
		return nil
	}
	for _, file := range pkg.Syntax {
		ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
			if defined, is := node.(*ast.Ident); is && pkg.TypesInfo.Defs[defined] == pkg.TypesInfo.Uses[name] {
				found = append(found, stack[len(stack)-1])
			}
			return true
		})
	}
	return found
}

func prometheusNames(pkg *packages.Package, roots ...ast.Node) (names []string) {
	for _, root := range roots {
		for node := range ast.Preorder(root) {
			name, _ := node.(*ast.Ident)
			if used := pkg.TypesInfo.Uses[name]; used != nil && used.Pkg() != nil && used.Pkg().Path() == prometheusPackage {
				names = append(names, used.Name())
			}
		}
	}
	return names
}

// labelsOfMetric reads the call's []string, or its variadic arguments.
func labelsOfMetric(pkg *packages.Package, call *ast.CallExpr) (labels []string, err error) {
	signature, is := pkg.TypesInfo.TypeOf(call.Fun).(*types.Signature)
	if !is {
		return nil, errors.New("write its name in the call that declares it")
	}
	var given []ast.Expr
	for i, argument := range call.Args {
		list, isLiteral := argument.(*ast.CompositeLit)
		_, isSlice := pkg.TypesInfo.TypeOf(argument).Underlying().(*types.Slice)
		switch {
		case pkg.TypesInfo.Types[argument].IsNil():
		case isSlice && isLiteral:
			given = append(given, list.Elts...)
		case isSlice, signature.Variadic() && i >= signature.Params().Len()-1:
			given = append(given, argument)
		}
	}
	for _, expression := range given {
		label, is := constantString(pkg, expression)
		if !is {
			return nil, errors.New("write its labels as constants")
		}
		labels = append(labels, label)
	}
	return labels, nil
}

func constantString(pkg *packages.Package, expression ast.Expr) (string, bool) {
	value := pkg.TypesInfo.Types[expression].Value
	if value == nil || value.Kind() != constant.String {
		return "", false
	}
	return constant.StringVal(value), true
}

func (b *breaks) compareMetric(where string, released, current metric) {
	b.ifChanged(where, "type", released.Type, current.Type)
	b.ifRemoved(where, "label", released.Labels, current.Labels)
}
