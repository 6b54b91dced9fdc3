package ad

// picks reports whether each element of n is an element of its one argument.
func (n *Node) picks() bool { return n.kind == view || n.kind == general && n.op.index != nil }

// pickFrom makes the same picks from another node.
func (n *Node) pickFrom(a *Node) *Node {
	if n.kind == view {
		return View(a, n.offset, n.Shape)
	}
	return gather(a, n.op, n.Shape)
}

// source returns the place in its argument of element i of a node that picks.
func (n *Node) source(i int) int {
	if n.kind == view {
		return n.offset + i
	}
	return int(n.op.index[i])
}

// Origin returns the parameter that n picks its elements from, and their places in it. The
// name is empty if n is anything else.
func Origin(n *Node) (parameter string, places []int) {
	places = make([]int, n.Len())
	for i := range places {
		places[i] = i
	}
	for ; n.Facts().Parameter == "" && n.picks(); n = n.args[0] {
		for i, at := range places {
			places[i] = n.source(at)
		}
	}
	return n.Facts().Parameter, places
}

// View returns the elements of a from offset on, which must exist. It costs nothing to run.
func View(a *Node, offset int, s Shape) *Node {
	switch {
	case a.Err != nil || s == a.Shape:
		return a
	case a.IsConst():
		return Const(s, a.data[offset:offset+s.Len()])
	}
	return (&Node{Shape: s, Span: a.Span, kind: view, offset: offset, args: []*Node{a}, exact: a.exact}).finish()
}

// Gather returns the elements of a at place(0), place(1) and so on, which must exist.
func Gather(a *Node, s Shape, place func(i int) int) *Node {
	if a.Err != nil {
		return a
	}
	index := make([]int32, s.Len())
	for i := range index {
		index[i] = int32(place(i))
	}
	return gather(a, indexOp(index), s)
}

func indexOp(index []int32) *op {
	return &op{name: "Index", index: index, bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		return func() { pick(out.v, in[0].v, index) }, func(bool) { scatter(in[0].g, out.g, index) }
	}}
}

func gather(a *Node, o *op, s Shape) *Node {
	return (&Node{Shape: s, Span: a.Span, kind: general, op: o, args: []*Node{a}, exact: a.exact}).finish()
}

func pick(dst, x []float64, index []int32) {
	dst = dst[:len(index)]
	for i, at := range index {
		dst[i] = x[at]
	}
}

// scatter adds each g to its place. It takes from four stretches in turn, since neighbors are
// often in one group, and would wait on each other through memory.
func scatter(dst, g []float64, index []int32) {
	q := len(index) / 4
	for i := range q {
		dst[index[i]] += g[i]
		dst[index[i+q]] += g[i+q]
		dst[index[i+2*q]] += g[i+2*q]
		dst[index[i+3*q]] += g[i+3*q]
	}
	for i := 4 * q; i < len(index); i++ {
		dst[index[i]] += g[i]
	}
}

// Spread repeats a scalar to fill a shape, and returns anything else as it is.
func Spread(a *Node, s Shape) *Node {
	if a.Rank > 0 || s.Rank == 0 {
		return a
	}
	return Gather(a, s, func(int) int { return 0 })
}

// Transpose returns the transpose of a matrix.
func Transpose(a *Node) *Node {
	return Gather(a, MatrixShape(a.Cols, a.Rows), func(i int) int { return i%a.Rows*a.Cols + i/a.Rows })
}

// Column returns a column of a matrix.
func Column(a *Node, j int) *Node {
	return Gather(a, VectorShape(a.Rows), func(i int) int { return i*a.Cols + j })
}

// Diagonal returns that of a square matrix.
func Diagonal(a *Node) *Node {
	if d := a.Facts().Diagonal; d != nil {
		return d
	}
	return Gather(a, VectorShape(a.Rows), func(i int) int { return i * (a.Cols + 1) })
}

// Concat returns the elements of the parts, one after another, in a shape that holds them.
func Concat(s Shape, parts ...*Node) *Node {
	if bad := Failed(parts...); bad != nil {
		return bad
	}
	n := &Node{Shape: s, Span: spanOf(nil), kind: general, op: concatOp, args: parts, exact: true}
	for _, p := range parts {
		n.Span, n.exact = n.union(p.Span), n.exact && p.loggable()
	}
	return n.finish()
}

var concatOp = &op{name: "Concat", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
	return func() {
			at := 0
			for i := range in {
				if v := in[i].v; len(v) == 1 {
					out.v[at] = v[0]
				} else {
					copy(out.v[at:], v)
				}
				at += len(in[i].v)
			}
		}, func(bool) {
			at := 0
			for i := range in {
				for j := range in[i].g {
					in[i].g[j] += out.g[at+j]
				}
				at += len(in[i].v)
			}
		}
}}

// IsSimplex reports whether the vector n, or each row of the matrix, is known to be a simplex.
func IsSimplex(n *Node) bool {
	if n.Facts().Simplex || n.Rank == 0 || !n.picks() || !IsSimplex(n.args[0]) {
		return n.Facts().Simplex
	}
	// Whole rows of simplexes are simplexes.
	k := n.args[0].Width()
	for i := range n.Len() {
		if n.Width() != k || n.source(i) != n.source(i-i%k)/k*k+i%k {
			return false
		}
	}
	return true
}
