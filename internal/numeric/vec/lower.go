package vec

import "unsafe"

// Lower is an immutable lower triangular matrix L, safe for concurrent use.
// In its products dst must not overlap x, and an element of x that is not
// finite may turn any element of dst into NaN.
type Lower struct{ plain, transposed band }

// NewLower returns the n by n matrix with entries at(i, j) for j <= i.
func NewLower(n int, at func(i, j int) float64) *Lower {
	// The one short strip goes where the rows are shortest.
	var plain, transposed []strip
	for row := 0; row < n; {
		rows := (n-row-1)%stripRows + 1
		plain = append(plain, strip{row, rows, 0, row + rows})
		row += rows
	}
	for row := 0; row < n; row += stripRows {
		transposed = append(transposed, strip{row, min(stripRows, n-row), row, n - row})
	}
	entry := func(i, j int) float64 {
		if j > i {
			return 0
		}
		return at(i, j)
	}
	return &Lower{
		plain:      newBand(n, plain, entry),
		transposed: newBand(n, transposed, func(i, j int) float64 { return entry(j, i) }),
	}
}

// Mul sets dst = L x.
func (l *Lower) Mul(dst, x []float64) { l.plain.mul(dst, x) }

// MulT sets dst = Lᵀ x.
func (l *Lower) MulT(dst, x []float64) { l.transposed.mul(dst, x) }

const stripRows = 16

// strip is a block of a matrix: its first row, rows, first column and columns.
type strip = [4]int

// band is a square matrix that is zero outside its strips. They are stored one
// after another, column by column, each column padded to stripRows.
type band struct {
	n      int
	strips []strip
	data   []float64
}

func newBand(n int, strips []strip, at func(i, j int) float64) band {
	columns := 0
	for _, s := range strips {
		columns += s[3]
	}
	data := aligned(columns * stripRows)
	rest := data
	for _, s := range strips {
		for j := range s[3] {
			for i := range s[1] {
				rest[i] = at(s[0]+i, s[2]+j)
			}
			rest = rest[stripRows:]
		}
	}
	return band{n, strips, data}
}

func (b *band) mul(dst, x []float64) {
	switch {
	case b.n == 0:
	case active == portable:
		b.mulPortable(dst, x)
	default:
		bandAsm(first(dst, b.n), first(x, b.n), &b.data[0], &b.strips[0], len(b.strips))
	}
}

func (b *band) mulPortable(dst, x []float64) {
	columns := unsafe.Slice((*[stripRows]float64)(b.data), len(b.data)/stripRows)
	for _, s := range b.strips {
		out, in, own := dst[s[0]:s[0]+s[1]], x[s[2]:][:s[3]], columns[:s[3]]
		for i := 0; i < stripRows-7 && i < len(out); i += 8 {
			var s0, s1, s2, s3, s4, s5, s6, s7 float64
			for j, v := range in {
				a := (*[8]float64)(own[j][i:])
				s0, s1, s2, s3 = s0+a[0]*v, s1+a[1]*v, s2+a[2]*v, s3+a[3]*v
				s4, s5, s6, s7 = s4+a[4]*v, s5+a[5]*v, s6+a[6]*v, s7+a[7]*v
			}
			copy(out[i:], []float64{s0, s1, s2, s3, s4, s5, s6, s7})
		}
		columns = columns[len(in):]
	}
}
