package glm

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"
)

// hasher digests a sequence of columns.
type hasher struct {
	sum hash.Hash
	buf []byte
}

func newHasher() *hasher { return &hasher{sum: sha256.New()} }

func (h *hasher) word(w uint64) {
	if h.buf = binary.LittleEndian.AppendUint64(h.buf, w); len(h.buf) >= 4096 {
		h.flush()
	}
}

func (h *hasher) flush() {
	h.sum.Write(h.buf)
	h.buf = h.buf[:0]
}

func (h *hasher) numbers(x []float64) {
	h.word(uint64(len(x)))
	for _, v := range x {
		if v == 0 {
			v = 0 // not -0
		}
		h.word(math.Float64bits(v))
	}
}

func (h *hasher) indices(x []int32) {
	h.word(^uint64(len(x)))
	for _, v := range x {
		h.word(uint64(v))
	}
}

func (h *hasher) String() string {
	h.flush()
	return hex.EncodeToString(h.sum.Sum(nil)[:16])
}
