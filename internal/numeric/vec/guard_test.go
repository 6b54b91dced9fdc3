//go:build linux || darwin

package vec

import (
	"os"
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

// guards copies slices to the start or the end of memory that lies between unreadable
// pages. A stray read then faults even if its value is thrown away, which no NaN can show.
type guards struct {
	t     *testing.T
	atEnd bool
	maps  [][]byte
}

func (g *guards) copy(x []float64) []float64 {
	page := os.Getpagesize()
	size := roundUp(8*len(x)+1, page)
	memory, err := syscall.Mmap(-1, 0, size+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	require.NoError(g.t, err)
	require.NoError(g.t, syscall.Mprotect(memory[page:page+size], syscall.PROT_READ|syscall.PROT_WRITE))
	g.maps = append(g.maps, memory)
	start := page
	if g.atEnd {
		start += size - 8*len(x)
	}
	return append(unsafe.Slice((*float64)(unsafe.Pointer(&memory[start])), len(x))[:0], x...)
}

func (g *guards) random(n int) []float64 { return g.copy(random(n, uint64(len(g.maps)))) }

func (g *guards) release() {
	for _, memory := range g.maps {
		require.NoError(g.t, syscall.Munmap(memory))
	}
}

func TestGuardsCatchAStrayRead(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		debug.SetPanicOnFault(true)
		g := &guards{t: t, atEnd: true}
		defer g.release()
		tooLong := unsafe.Slice(&g.random(3)[0], 4)
		require.Panics(t, func() { Dot(tooLong, tooLong) })
	})
}

func TestNoAccessOutsideSlices(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		debug.SetPanicOnFault(true) // for this goroutine alone
		for n := range 68 {
			for _, atEnd := range []bool{false, true} {
				g := &guards{t: t, atEnd: atEnd}
				require.NotPanics(t, func() { useVectors(g, n) }, "length %d, at the end: %v", n, atEnd)
				require.NotPanics(t, func() { useDesign(g, n+1, n%37) }, "%d rows, at the end: %v", n+1, atEnd)
				g.release()
			}
		}
	})
}

func useVectors(g *guards, n int) {
	x, y, u, v, a, b := g.random(n), g.random(n), g.random(n), g.random(n), g.random(n), g.random(n)
	Normals(a, testkit.Rand(1))
	AddScaled(a, x, Dot(x, y)+SquaredDistance(x, y)+Diff(a, x, y), y)
	NormalLogProb(x, y, u, nil)
	NormalLogProb(x, y, u, a)
	Mul(a, x, y)
	Exp(a, x)
	Log(b, a)
	q := Quartet{x, y, u, v}
	q.Products(a)
	q.Move(a, b, 1, 2, 3, 4, 5)
	l := NewLower(n, func(int, int) float64 { return 1 })
	l.plain.data, l.transposed.data = g.copy(l.plain.data), g.copy(l.transposed.data)
	l.Mul(a, x)
	l.MulT(a, x)
}

func useDesign(g *guards, n, p int) {
	at, grad := &Point{Size: 1, Beta: g.random(p)}, &Point{Beta: g.random(p)}
	for _, link := range links {
		d := NewDesign(link, p, func(j int) []float64 { return random(n, uint64(j)) }, make([]float64, n), nil, nil)
		d.x, d.y, d.offset = g.copy(d.x), g.copy(d.y), g.copy(d.offset)
		s := d.newScratch()
		s.partial, s.resid = g.copy(s.partial), g.copy(s.resid)
		d.sumVector(nil, at, s)
		d.sumVector(grad, at, s)
		if active != portable && p > 0 && d.indicators == nil {
			d.sumPairVector(at, at)
		}
	}
}
