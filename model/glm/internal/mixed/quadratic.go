package mixed

import (
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// quadratic holds the sufficient statistics of a weighted sum of squares,
// Σ w (y - x·beta - z·v)², where v runs over the leaves of all nests.
type quadratic struct {
	yy     float64
	xy, zy []float64
	xx, zx [][]float64 // by coefficient
	// ZᵀWZ has a block for each leaf, and links between the leaves of two nests.
	info  [][]float64 // by nest
	links []sparse    // of each nest to those before it
	back  []sparse    // their transposes: gathering is faster than scattering
}

// overlap lists the pairs of leaves of two nests that share rows.
type overlap struct {
	later, earlier int
	pair           []int32    // of each row
	leaves         [][2]int32 // of each pair, the later nest's first
	blocks         []float64  // of ZᵀWZ, for each pair
}

func (l *Layout) overlaps() (all []*overlap) {
	for later, a := range l.rows {
		for earlier, b := range l.rows[:later] {
			pair, count := Crossing(a.leaf, b.leaf)
			o := &overlap{later, earlier, pair, make([][2]int32, count), zeros(count * len(a.columns) * len(b.columns))}
			for i, k := range pair {
				o.leaves[k] = [2]int32{a.leaf[i], b.leaf[i]}
			}
			all = append(all, o)
		}
	}
	return all
}

// addProducts adds each row's w a bᵀ to the block that index names.
func addProducts(blocks []float64, index []int32, w []float64, a, b []Column) {
	for j, left := range a {
		for k, right := range b {
			element := row(blocks, j*len(b)+k, len(blocks)/len(a)/len(b))
			for i, block := range index {
				element[block] += w[i] * left.at(i) * right.at(i)
			}
		}
	}
}

// addZT adds Zᵀx to dst, where x holds the rows from start on.
func (l *Layout) addZT(dst, x []float64, start int) {
	for k, rows := range l.rows {
		for j, c := range rows.columns {
			element := row(l.nests[k].part(dst), j, l.nests[k].leaves)
			for i, leaf := range rows.leaf[start:][:len(x)] {
				element[leaf] += x[i] * c.at(start+i)
			}
		}
	}
}

// newQuadratic takes the weights and the responses. It also fills the overlaps' blocks.
func (l *Layout) newQuadratic(rows Rows, p int, overlaps []*overlap, w, y []float64) *quadratic {
	q := &quadratic{xy: zeros(p), zy: zeros(l.size), xx: zeroRows(p, p), zx: zeroRows(p, l.size)}
	wy, wx := zeros(len(w)), zeros(len(w))
	vec.Mul(wy, w, y)
	q.yy = vec.Dot(wy, y)
	l.addZT(q.zy, wy, 0)
	rows.EachBlock(func(columns [][]float64, start int) {
		for j, x := range columns {
			wx := wx[:len(x)]
			vec.Mul(wx, x, w[start:])
			q.xy[j] += vec.Dot(x, wy[start:])
			l.addZT(q.zx[j], wx, start)
			for k := range j + 1 {
				q.xx[j][k] += vec.Dot(wx, columns[k])
				q.xx[k][j] = q.xx[j][k]
			}
		}
	})

	entries := make([][]entry, len(l.nests))
	for _, o := range overlaps {
		clear(o.blocks)
		addProducts(o.blocks, o.pair, w, l.rows[o.later].columns, l.rows[o.earlier].columns)
		a, b := l.nests[o.later], l.nests[o.earlier]
		for jk := range a.width * b.width {
			first, firstColumn := int32(jk/b.width*a.leaves), int32(b.first+jk%b.width*b.leaves)
			for i, value := range row(o.blocks, jk, len(o.leaves)) {
				if value != 0 {
					entries[o.later] = append(entries[o.later], entry{first + o.leaves[i][0], firstColumn + o.leaves[i][1], value})
				}
			}
		}
	}
	for k, n := range l.nests {
		info := zeros(n.leaves * n.width * n.width)
		addProducts(info, l.rows[k].leaf, w, l.rows[k].columns, l.rows[k].columns)
		q.info, q.links = append(q.info, info), append(q.links, newSparse(n.leaves*n.width, entries[k]))
		for i, e := range entries[k] {
			entries[k][i] = entry{e.column, e.row, e.value}
		}
		q.back = append(q.back, newSparse(n.first, entries[k]))
	}
	return q
}

// within sets dst to the product of v and the leaves' own blocks.
func (q *quadratic) within(w *work, dst, v []float64, nests []*nest) {
	for k, n := range nests {
		leaf, info, v := &w.nests[k][len(n.steps)], q.info[k], n.part(v)
		for j := range n.width {
			sum := leaf.of(n.part(dst), j)
			vec.Mul(sum, leaf.of(info, j*n.width), v)
			for l := 1; l < n.width; l++ {
				leaf.addProduct(sum, sum, 1, leaf.of(info, j*n.width+l), leaf.of(v, l))
			}
		}
	}
}

// maxCancellation is how many times the sum of squares its terms may be: five of its
// sixteen digits are then lost.
const maxCancellation = 1e5

// sum returns the sum of squares at beta and w.v, where w.linked is the product of the
// links and w.v, and whether rounding has spared it. It writes the derivatives of minus
// half of it into w.dv and dBeta; that for w.linked is -w.v.
func (q *quadratic) sum(w *work, dBeta, beta []float64, nests []*nest) (sum float64, sound bool) {
	q.within(w, w.dv, w.v, nests)
	own := vec.Dot(w.v, w.dv)
	vec.AddScaled(w.dv, q.zy, -1, w.dv)
	vec.AddScaled(w.dv, w.dv, -1, w.linked)
	sum, size := q.yy-own-2*vec.Dot(w.v, w.dv), q.yy+own
	for j, b := range beta {
		fitted, shared := vec.Dot(q.xx[j], beta), vec.Dot(q.zx[j], w.v)
		dBeta[j] = q.xy[j] - fitted - shared
		vec.AddScaled(w.dv, w.dv, -b, q.zx[j])
		sum -= b * (2*dBeta[j] + fitted)
		size += b * b * q.xx[j][j]
	}
	return sum, size < maxCancellation*sum
}
