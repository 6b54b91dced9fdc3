package table_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// show writes a table as name=values, with text in quotes and _ for missing,
// and returns the codes of all notes and the first problem.
func show(t *table.Table) (text string, codes []string, problem error) {
	var columns []string
	notes := t.Notes()
	for _, c := range t.Columns() {
		doubts, err := c.Check()
		if problem == nil {
			problem = err
		}
		var rows []int32
		for row := range t.Len() {
			if !c.Missing(row) {
				rows = append(rows, int32(row))
			}
		}
		levels, index, more := c.Factor(rows)
		notes = append(append(notes, doubts...), more...)
		cells := strings.Split(strings.Repeat("_", t.Len()), "")
		for i, row := range rows {
			if cells[row] = "'" + levels[index[i]] + "'"; c.Numeric() {
				cells[row] = fmt.Sprint(c.Number(int(row)))
			}
		}
		columns = append(columns, c.Name()+"="+strings.Join(cells, ","))
	}
	for _, n := range notes {
		codes = append(codes, n.Code)
	}
	return strings.Join(columns, " "), codes, problem
}

func read(t *testing.T, text string) *table.Table {
	t.Helper()
	tab, err := table.Read(strings.NewReader(text))
	require.NoError(t, err, "%q", text)
	return tab
}

func TestReads(t *testing.T) {
	const ab = "a=1.5,3 b='x','y'"
	for _, c := range []struct{ file, want, codes string }{
		{"a,b\n1.5,x\n3,y", ab, ""},
		{"a|b\n1.5|x\n3|y", ab, ""},
		{"sep=:\na:b\n1.5:x\n3:y", ab, ""},
		{"a,b\n\"1,5\",x\n3,y", ab, ""},
		{"\"\",a,b\n\"1\",1.5,x\n\"2\",3,y", ab, ""},
		{"Unnamed: 0,a,b\n0,1.5,x\n1,3,y", ab, ""},
		{"\"a\",\"b\"\n\"r1\",1.5,\"x\"\n\"r2\",3,\"y\"", ab, warning.CodeRowNames},
		{"a,b\n1.5,x,\n3,y,,", ab, ""},
		{"a,,b\n1.5,?!,x\n3,,y", ab, table.CodeUnnamed},
		{"Report, 2020\n\na,b\n1.5,x\n3,y", ab, table.CodeTitle},
		{"Birds, by site, 2020\na;b\n1,5;x\n3;y", ab, table.CodeTitle},
		{"# exported\n```csv\na,b\n1.5,x\n# remark\n3,y\n```\n\x1a", ab, ""},
		{"a\x00,\x00b\x00\n\x001\x00.\x005\x00,\x00x\x00\n\x003\x00,\x00y\x00", ab, ""},
		{"y\n1,5\n2\n3,25", "y=1.5,2,3.25", ""},
		{"Title\n\ny\n1\n2", "y=1,2", table.CodeTitle},
		{"y\nred\nred, dark\nblue", "y='red','red, dark','blue'", ""},
		{"a,b\nx,u\n\ny,v\nx,v", "a='x','y','x' b='u','v','v'", ""},
		{"site,2019,2020\nx,1,2", "site='x' 2019=1 2020=2", ""},
		{"#,a\n1,2", "#=1 a=2", ""},
		{"a,b\n1,u;v\n2,u;v", "a=1,2 b='u;v','u;v'", ""},
		{"a,b\n1,\"x \"\"q\"\",\r\ny\"\n2,5\" nail\n3,\"Big\" Island", "a=1,2,3 b='x \"q\",\ny','5\" nail','\"Big\" Island'", ""},
		{"a,b\nNA,None\nn/a,-\n.,NULL\n-,#N/A\nnone,Na\n1,x", "a=_,_,_,_,_,1 b='None','-',_,_,'Na','x'", ""},
		{"a,b\n−2,true\n１２,FALSE\n1E3,T\n+.5,", "a=-2,12,1000,0.5 b='TRUE','FALSE','TRUE',_", ""},
		{"a;b\n1,250;0,5\n2,500;1", "a=1.25,2.5 b=0.5,1", ""},
		{"a,b\n1,caf\xe9\n2,café", "a=1,2 b='café','café'", warning.CodeEncoding},
		{"a,b\n1,007\n2,7\n3,1.10\n4,V\n5,W\n6,X\n7,Y", "a=1,2,3,4,5,6,7 b='007','7','1.10','V','W','X','Y'", warning.CodeNumbersAsText + " " + warning.CodeSimilarLevels},
		{"a,b\nx,1\ny,2\nTotal,3", "a='x','y' b=1,2", warning.CodeTotalRow},
		{"a,b\nx,1\ntotal,2\ny,5\ntotal,4", "a='x','total','y','total' b=1,2,5,4", ""},
	} {
		got, codes, problem := show(read(t, c.file))
		assert.NoError(t, problem, "%q", c.file)
		assert.Equal(t, c.want, got, "%q", c.file)
		assert.Equal(t, c.codes, strings.Join(codes, " "), "%q", c.file)
	}
}

func TestColumnProblems(t *testing.T) {
	for file, want := range map[string]string{
		"a,b\n1,3800\n2,\"3,750\"\n3,3900":       `line 3, column "b": "3,750" could be 3750 or 3.750`,
		"a;b\n1,5;3800\n2,5;3,750":               `line 3, column "b": "3,750" could be`,
		"a;b\n1;1,250\n2;3,750":                  `line 2, column "b": "1,250" could be`,
		"a;b\n1,5;3.800\n2,5;950":                `line 2, column "b": "3.800" could be 3800`,
		"a;b\n1;1.5\n2;2,5\n3;3.5":               `line 3, column "b": "2,5" does not use the decimal mark of "1.5" (line 2)`,
		"a;b\n1.5;1\n2.5;2,5\n3.5;3":             `"2,5" has a comma, but the file uses decimal points`,
		"a,b\n1,11\n\n2,12 kg":                   `line 4, column "b": "12 kg" is not a number`,
		"a,b\n\"x\ny\",1\nz,#DIV/0!":             `line 4, column "b": "#DIV/0!"`,
		"a,b\n1,0x10\n2,3":                       `"0x10" is not a number`,
		"a,b\n1,1_000\n2,3":                      `"1_000" is not a number`,
		"a,b\n1,\"1,234.5\"\n2,\"2,234.5\"":      "without thousands marks",
		"a;b\n1;1\u00a0234,5\n2;2 234,5":         "without thousands marks",
		"a,b\n1,$" + series(20, "\n1,$") + "0.5": `"$0" is not a number`,
	} {
		_, _, problem := show(read(t, file))
		require.ErrorIs(t, problem, invalid.Err, "%q", file)
		assert.ErrorContains(t, problem, want)
	}
}

func series(n int, after string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprint(&b, i, after)
	}
	return b.String()
}

func TestFileErrors(t *testing.T) {
	for _, c := range [][2]string{
		{"", "empty"},
		{" \n,,\n", "empty"},
		{"a,b\n", "no rows below the header"},
		{"1,2\n3,4\n", "needs a header"},
		{"a,b\n1,2\n2,3,750\n3,4\n", `line 3 has 3 cells but the header (line 1) has 2, leaving "750"`},
		{"a,b,\n1,2,\n2,3,750\n3,4,\n", "line 3 has 3 cells"},
		{"a,b\n7,2,5\n4,3,5\n", "line 2 has 3 cells"},
		{"a,b,c\n1,2,3\n1,2\n1,2,3\n", "line 3, which starts with \"1\", has 2 of the 3 cells"},
		{"a,b\n1,\"x\n2,y\n", "line 2, column 2: a quote opens and is not closed"},
		{"a,b\n1,\"x\n2,\"y\"\n3,z\n", "line 2, column 2: a quote opens"},
		{"PK\x03\x04...", "spreadsheet"},
		{"\x1f\x8b...", "gzip"},
		{strings.Repeat("\x00", 100), "not text"},
		{"a,b\n1,2\n" + strings.Repeat(",", table.MaxColumns), "limit of 100000 columns"},
		{"a,b\n" + strings.Repeat("1,2\n", 20000) + strings.Repeat("x", 17<<20), "line 20002 is longer than the limit"},
	} {
		_, err := table.Read(strings.NewReader(c[0]))
		require.ErrorIs(t, err, invalid.Err, c[1])
		assert.ErrorContains(t, err, c[1])
	}
	broken := errors.New("broken pipe")
	for _, rows := range []int{1, 1000, 50000} {
		_, err := table.Read(io.MultiReader(strings.NewReader("a,b\n"+strings.Repeat("1,2\n", rows)+"1"), iotest.ErrReader(broken)))
		require.ErrorIs(t, err, broken)
	}
	_, err := table.ReadFile("absent.csv")
	require.ErrorContains(t, err, "absent.csv")
	_, err = table.ReadFile(t.TempDir())
	require.ErrorContains(t, err, "is a folder")
}

func TestLookup(t *testing.T) {
	tab := read(t, "Mass,x,X,e\u0301te\u0301,ab,AB\n1,2,3,4,5,6\n")
	for name, want := range map[string]float64{"MASS": 1, "x": 2, "X": 3, "Été": 4} {
		c, err := tab.Lookup(name)
		require.NoError(t, err)
		assert.Equal(t, want, c.Number(0))
	}
	_, err := tab.Lookup("Ab")
	require.ErrorContains(t, err, "2 columns answer")
}

func TestNew(t *testing.T) {
	numbers := []float64{1, math.NaN(), 3}
	tab, err := table.New(table.Input{Name: "x", Numbers: numbers}, table.Input{Name: "g", Text: []string{"NA", "1", ""}})
	require.NoError(t, err)
	numbers[0] = 9
	got, _, problem := show(tab)
	require.NoError(t, problem)
	assert.Equal(t, "x=1,_,3 g='NA','1',_", got)
	assert.Equal(t, "row 2", tab.Where(1))
	for want, inputs := range map[string][]table.Input{
		"from 1 to":    nil,
		"no name":      {{Numbers: numbers}},
		"no values":    {{Name: "x"}},
		"both":         {{Name: "x", Numbers: numbers, Text: []string{}}},
		"has 2 values": {{Name: "x", Numbers: numbers}, {Name: "z", Numbers: numbers[:2]}},
	} {
		_, err := table.New(inputs...)
		require.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
}

func TestNumbersAreReadExactly(t *testing.T) {
	rng := testkit.Rand(1)
	cells := make([]string, 120_000) // enough to use up the budget of spellings
	for i := range cells {
		v := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(24)-8))
		cells[i] = strconv.FormatFloat(v, "ffeg"[rng.IntN(4)], rng.IntN(19)-1, 64)
	}
	c := read(t, "x\n"+strings.Join(cells, "\n")).Columns()[0]
	for i, cell := range cells {
		if want, _ := strconv.ParseFloat(cell, 64); c.Number(i) != want {
			t.Fatalf("%s was read as %v", cell, c.Number(i))
		}
		if len(cell) < 12 && !strings.Contains(cell, "e") && c.Text(i) != cell {
			t.Fatalf("%s came back as %s", cell, c.Text(i))
		}
	}
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// save writes columns in a random mix of the ways that programs and people do.
func save(t *testing.T, columns []table.Input, rows int, rng *rand.Rand) string {
	maybe := func() bool { return rng.IntN(4) == 0 }
	sep, pad, end := pick(rng, ",", ";", "\t"), pick(rng, "", "", " "), pick(rng, "\n", "\r\n", "\r")
	commas, quoteAll, trailing, rowNumbers, blanks := maybe(), maybe(), maybe(), maybe(), maybe()
	var b strings.Builder
	line := func(cells ...string) {
		for i, c := range cells {
			if quoteAll || strings.ContainsAny(c, sep+"\"\n") {
				c = `"` + strings.ReplaceAll(c, `"`, `""`) + `"`
			}
			cells[i] = pad + c + pad
		}
		if trailing {
			cells = append(cells, "")
		}
		b.WriteString(strings.Join(cells, sep) + end)
		if blanks && maybe() {
			b.WriteString(pick(rng, "", " ", sep+sep) + end)
		}
	}
	if maybe() {
		b.WriteString("sep=" + sep + end)
	}
	if maybe() {
		line(append([]string{"Field survey 2020"}, make([]string, pick(rng, 0, len(columns)-1))...)...)
	}
	for row := -1; row < rows; row++ {
		var cells []string
		if rowNumbers {
			cells = append(cells, strings.TrimPrefix(strconv.Itoa(row+1), "0"))
		}
		for _, c := range columns {
			cell := pick(rng, "", "NA", "N/A", "NaN", "null", ".")
			switch {
			case row < 0:
				cell = c.Name
			case c.Text != nil && c.Text[row] != "":
				cell = pick(rng, norm.NFC, norm.NFD).String(c.Text[row])
			case c.Text == nil && !math.IsNaN(c.Numbers[row]):
				if cell = strconv.FormatFloat(c.Numbers[row], pick[byte](rng, 'f', 'f', 'e'), -1, 64); commas {
					cell = strings.Replace(cell, ".", ",", 1)
				}
			}
			cells = append(cells, cell)
		}
		line(cells...)
	}
	text, err := pick(rng, unicode.UTF8, unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM)).NewEncoder().String(b.String())
	require.NoError(t, err)
	return text
}

func TestSameTableHoweverSaved(t *testing.T) {
	trials := uint64(3000)
	if testing.Short() {
		trials = 300
	}
	for seed := range trials {
		rng := testkit.Rand(seed)
		rows := 2 + rng.IntN(12)
		if seed%300 == 0 {
			rows = 5000
		}
		columns := make([]table.Input, 2+rng.IntN(4))
		for j := range columns {
			c := &columns[j]
			c.Name = fmt.Sprint(pick(rng, "x", "größe ", "mass, g "), j)
			text, scale := rng.IntN(3) == 0, pick(rng, 1.0, 100)
			for row := range rows {
				// The first column is complete, so that no row is blank.
				gap := j > 0 && row > 0 && rng.IntN(6) == 0
				switch {
				case text && gap:
					c.Text = append(c.Text, "")
				case text:
					c.Text = append(c.Text, pick(rng, "Adélie", "b", "c d", "e, f", "g;h", `the "i"`, "j\nk"))
				case gap:
					c.Numbers = append(c.Numbers, math.NaN())
				default:
					c.Numbers = append(c.Numbers, float64(rng.IntN(9000)-2000)/scale)
				}
			}
		}
		original, err := table.New(columns...)
		require.NoError(t, err)
		want, _, _ := show(original)
		file := save(t, columns, rows, rng)
		var in io.Reader = strings.NewReader(file)
		if seed%2 == 1 {
			in = iotest.OneByteReader(in)
		}
		tab, err := table.Read(in)
		if !assert.NoError(t, err, "seed %d: %.300q", seed, file) {
			continue
		}
		got, _, problem := show(tab)
		assert.NoError(t, problem, "seed %d: %.300q", seed, file)
		assert.True(t, want == got, "seed %d: %.300q gave %.300q", seed, file, got)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"a,b\n1,x\n", "sep=;\r\nTitle\r\n\r\n;a;b;\r\n1;1,5;\"x\r\ny\";\r\n", "\xff\xfea\x00\t\x00b\x00\n\x001\x00\t\x002\x00",
		"\"a\"\n\"1\",TRUE\n", "a,b\nx,1\ny,2\nTotal,3", "a\n1e5\n007\nNA\n12 kg\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		tab, err := table.Read(strings.NewReader(file))
		if err != nil {
			require.ErrorIs(t, err, invalid.Err)
			return
		}
		_, _, _ = show(tab)
		for row := range tab.Len() {
			require.True(t, row == 0 || tab.Line(row) > tab.Line(row-1))
			for _, c := range tab.Columns() {
				require.False(t, c.Numeric() && c.Missing(row) != math.IsNaN(c.Number(row)))
			}
		}
	})
}
