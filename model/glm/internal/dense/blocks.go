package dense

// BlockRows is how many rows are worked on at once, so that they stay in cache.
const BlockRows = 256

// Source is a matrix that is read a block of rows at a time, however it is stored.
type Source struct {
	Rows, Columns int
	// Read copies rows of column j into dst. Start is a multiple of BlockRows.
	Read func(dst []float64, j, start int)
}

// Of returns the Source of some columns.
func Of(rows int, columns [][]float64) Source {
	return Source{rows, len(columns), func(dst []float64, j, start int) { copy(dst, columns[j][start:]) }}
}

// EachBlock visits the blocks in order. Each has spare columns at its end, and visit may write to all of it.
func (s Source) EachBlock(spare int, visit func(block [][]float64, start int)) {
	block := Zeros(min(BlockRows, s.Rows), s.Columns+spare)
	for start := 0; start < s.Rows; start += BlockRows {
		for j := range block {
			block[j] = block[j][:min(BlockRows, s.Rows-start)]
			if j < s.Columns {
				s.Read(block[j], j, start)
			}
		}
		visit(block, start)
	}
}
