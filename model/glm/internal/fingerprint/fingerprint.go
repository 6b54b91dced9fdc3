// Package fingerprint tells one regression's data from another's. Stored runs hold its values.
package fingerprint

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"
)

// Hash digests a sequence of columns.
type Hash struct {
	sum hash.Hash
	buf []byte
}

// New returns the Hash of nothing.
func New() *Hash { return &Hash{sum: sha256.New()} }

func (h *Hash) word(w uint64) {
	if h.buf = binary.LittleEndian.AppendUint64(h.buf, w); len(h.buf) >= 4096 {
		h.flush()
	}
}

func (h *Hash) flush() {
	h.sum.Write(h.buf)
	h.buf = h.buf[:0]
}

// Numbers adds a column.
func (h *Hash) Numbers(x []float64) {
	h.word(uint64(len(x)))
	for _, v := range x {
		if v == 0 {
			v = 0 // not -0
		}
		h.word(math.Float64bits(v))
	}
}

// Indices adds a column of levels.
func (h *Hash) Indices(x []int32) {
	h.word(^uint64(len(x)))
	for _, v := range x {
		h.word(uint64(v))
	}
}

func (h *Hash) String() string {
	h.flush()
	return hex.EncodeToString(h.sum.Sum(nil)[:16])
}
