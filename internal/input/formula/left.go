package formula

import (
	"slices"

	"github.com/umcmc/umcmc/internal/input/expr"
)

// leftParts is the left side of a formula, taken apart. What is not given is nil.
type leftParts struct {
	response *expr.Node

	// These are the arguments of brms's weights(), se() and cens(), and the event of R's Surv().
	weights, se, cens, event *expr.Node
}

// additions are the calls that brms takes after a bar.
var additions = []string{"weights", "se", "cens", "trials"}

func (f *Formula) splitLeft() (l leftParts, err error) {
	l.response = f.left
	if calls := addedCalls(f.left); calls != nil {
		l.response = f.left.Args[0]
		for _, call := range calls {
			if err := f.add(&l, call); err != nil {
				return l, err
			}
		}
	}
	if l.response.Is("Surv") {
		if err := f.splitSurvival(&l); err != nil {
			return l, err
		}
	}
	switch r := l.response; {
	case r.Is("offset"):
		return l, f.Errorf(r.At, "the response cannot be an offset")
	case r.Is("cbind") && len(r.Args) != 2:
		return l, f.Errorf(r.At, "cbind() takes two columns: cbind(successes, failures)")
	}
	return l, nil
}

// addedCalls returns what follows the bar of a response, or nil if that is R's "or".
func addedCalls(n *expr.Node) []*expr.Node {
	if !n.Is("|") || len(n.Args) != 2 {
		return nil
	}
	calls := n.Args[1:]
	if calls[0].Is("+") && !slices.ContainsFunc(calls[0].Ops, func(op expr.Op) bool { return op.Text != "+" }) {
		calls = calls[0].Args
	}
	if !slices.ContainsFunc(calls, func(call *expr.Node) bool { return call.Is(additions...) }) {
		return nil
	}
	return calls
}

func (f *Formula) add(l *leftParts, call *expr.Node) error {
	var place **expr.Node
	switch {
	case call.Is("weights"):
		place = &l.weights
	case call.Is("se") && len(call.Args) > 1:
		return f.Errorf(call.At, "se() takes one column; for variation beyond it, add a group term such as (1 | study)")
	case call.Is("se"):
		place = &l.se
	case call.Is("cens") && len(call.Args) > 1:
		return f.Errorf(call.At, "cens() takes one column: censoring to an interval is not offered")
	case call.Is("cens"):
		place = &l.cens
	case call.Is("trials") && len(call.Args) == 1:
		return f.Errorf(call.At, "write a binomial response as cbind(successes, failures): %.200s", asCounts(l.response, call.Args[0]))
	default:
		return f.Errorf(call.At, "this is not offered: after the bar a response takes weights(), se() and cens(), joined by +")
	}
	if *place != nil {
		return f.Errorf(call.At, "%s() is given twice", call.Text)
	}
	args, err := f.Arguments(call, "x")
	if err != nil {
		return err
	}
	*place = args[0]
	return nil
}

func (f *Formula) splitSurvival(l *leftParts) error {
	call := l.response
	switch {
	case l.cens != nil:
		return f.Errorf(call.At, "give the censoring by Surv() or by cens(), not both")
	case len(call.Args) > 2:
		return f.Errorf(call.Args[2].At, "only Surv(time, event) is offered, with no start time or interval; for censoring on the left, write time | cens(c) with c = -1")
	}
	args, err := f.Arguments(call, "time", "event")
	if err != nil {
		return err
	}
	l.response, l.event = args[0], args[1]
	return nil
}

// leftVariables are those of a left side.
type leftVariables struct {
	leftParts
	responses []*variable              // two for cbind()
	added     map[*expr.Node]*variable // by the nodes of the parts
}

func (e *expansion) resolveLeft() (err error) {
	if e.leftParts, err = e.splitLeft(); err != nil {
		return err
	}
	nodes := []*expr.Node{e.response}
	if e.response.Is("cbind") {
		nodes = e.response.Args
	}
	e.added = map[*expr.Node]*variable{}
	for k, n := range slices.Concat(nodes, e.addedNodes()) {
		v, err := e.resolve(n)
		if err != nil {
			return err
		}
		if k < len(nodes) {
			e.responses = append(e.responses, v)
		} else {
			e.added[n] = v
		}
		for _, c := range v.columns {
			e.notInDot[c] = true
		}
	}
	return nil
}

func (l leftParts) addedNodes() []*expr.Node {
	return slices.DeleteFunc([]*expr.Node{l.weights, l.se, l.cens, l.event}, func(n *expr.Node) bool { return n == nil })
}

func (l leftVariables) all() []*variable {
	all := slices.Clone(l.responses)
	for _, n := range l.addedNodes() {
		all = append(all, l.added[n])
	}
	return all
}
