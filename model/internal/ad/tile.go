package ad

// A sum over many observations would pass through main memory once for each operation, and
// again for its derivative. Instead it is cut into tiles that fit the cache. Each is a program of
// its own, which runs forward and back in memory that all of them share.

const (
	tileLen    = 4096
	leastTiles = 8
)

// A tiler rewrites stretches of a long node as functions of its few inputs.
type tiler struct {
	scope  *Scope
	leaves []*Node
	inputs map[*Node]*Node // for each leaf
	dim    int
	done   map[Element]*Node // the stretches of the present tile, by where they start
}

// tiledTotal returns Total of a, or nil if it is short or its inputs are not few.
func tiledTotal(a *Node) *Node {
	if a.Scope == nil || a.Len() < leastTiles*tileLen {
		return nil
	}
	t := tiler{scope: new(Scope), inputs: map[*Node]*Node{}, done: map[Element]*Node{}}
	var totals []*Node
	for from := 0; from < a.Len(); from += tileLen {
		clear(t.done)
		if totals = append(totals, Total(t.stretch(a, from, VectorShape(min(tileLen, a.Len()-from))))); t.dim > tileLen {
			return nil
		}
	}
	tiles := make([]*Program, len(totals))
	for i, total := range totals {
		tiles[i] = Compile(t.dim, total)
	}
	return newGeneral(&op{whole: a, bind: bindTiles(tiles)}, ScalarShape(), Anything(), Concat(VectorShape(t.dim), t.leaves...))
}

// input stands in the tiles for a node that is computed once, outside them.
func (t *tiler) input(n *Node) *Node {
	if n.IsConst() {
		return n
	}
	if t.inputs[n] == nil {
		t.inputs[n], t.leaves = Input(t.scope, t.dim, n.Shape), append(t.leaves, n)
		t.dim += n.Len()
	}
	return t.inputs[n]
}

// stretch returns the elements of n from an offset on. A scalar serves them all.
func (t *tiler) stretch(n *Node, from int, s Shape) *Node {
	key := Element{n, from}
	if t.done[key] == nil {
		t.done[key] = t.rewrite(n, from, s)
	}
	return t.done[key]
}

func (t *tiler) rewrite(n *Node, from int, s Shape) *Node {
	switch {
	case n.Rank == 0:
		return t.input(n)
	case n.kind == view:
		return t.stretch(n.args[0], from+n.offset, s)
	case n.picks():
		return gather(t.input(n.args[0]), indexOp(n.op.index[from:from+s.Len()]), s)
	case n.kind == general && n.op.design:
		coefficients, columns := n.args[0], n.args[1]
		part := make([]float64, 0, columns.Rows*s.Len())
		for j := range columns.Rows {
			part = append(part, row(columns.data, j, columns.Cols)[from:from+s.Len()]...)
		}
		return designProduct(t.input(coefficients), Const(MatrixShape(columns.Rows, s.Len()), part), s, n.Span)
	case n.kind == elementwise || n.kind == general && n.op.pointwise:
		part := &Node{Shape: s, Span: n.Span, kind: n.kind, code: n.code, op: n.op}
		for _, a := range n.args {
			part.args = append(part.args, t.stretch(a, from, s))
		}
		return part.finish()
	}
	return View(t.input(n), from, s)
}

func bindTiles(tiles []*Program) binder {
	return func(out cell, in []cell, s *scratch) (func(), func(bool)) {
		size := 0
		for _, p := range tiles {
			size = max(size, p.size)
		}
		v, g, shared := make([]float64, size), make([]float64, size), new(scratch)
		frames := make([]*Frame, len(tiles))
		for i, p := range tiles {
			frames[i] = p.frameIn(v, g, shared)
		}
		x := in[0]
		grad, sum := make([]float64, len(x.v)), make([]float64, len(x.v))
		return func() {
			out.v[0] = 0
			clear(sum)
			for _, f := range frames {
				f.setNumbers()
				f.Run(x.v)
				if out.v[0] += f.Output(0)[0]; s.differentiating {
					f.pull(grad)
					addScaled(sum, 1, grad)
				}
			}
		}, func(careful bool) { care(careful).addScaled(x.g, out.g[0], sum) }
	}
}
