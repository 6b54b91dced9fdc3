package table_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

func TestLabelsThatDifferStayDistinct(t *testing.T) {
	for _, c := range []struct {
		cells, levels string
		warns         bool
	}{
		{"01 1 001 2 01", "001 01 1 2", true},
		{"1.10 1.1 1.2 1.20000000000000000 1.30", "1.1 1.10 1.2 1.20000000000000000 1.3", true},
		{"1e3 1000 +5 5 -0 0 5.", "-0 0 +5 5 5. 1000 1e3", true},
		{"2.0 1.0 10.0 007", "1 2 7 10", false},
		{"9007199254740993 9007199254740992 5", "5 9007199254740992 9007199254740993", false},
	} {
		tab := read(t, "id\n"+strings.ReplaceAll(c.cells, " ", "\n"))
		var rows []int32
		for row := range int32(tab.Len()) {
			rows = append(rows, row)
		}
		levels, _, notes := tab.Columns()[0].Factor(rows)
		assert.Equal(t, c.levels, strings.Join(levels, " "))
		if assert.Equal(t, c.warns, len(notes) == 1, c.cells) && c.warns {
			assert.Contains(t, notes[0].Message, "equal as numbers")
		}
	}
}

func TestLabelsStayDistinctInALongFile(t *testing.T) {
	const n = 30_000
	text := []byte("x,id")
	rows := make([]int32, 2*n)
	for i := range n {
		text = fmt.Appendf(text, "\n%.9e,%07d\n%.2f0,%06d", float64(i), i, float64(i), i)
		rows[2*i], rows[2*i+1] = int32(2*i), int32(2*i+1)
	}
	levels, _, _ := read(t, string(text)).Columns()[1].Factor(rows)
	assert.Len(t, levels, 2*n)
}

func TestSettings(t *testing.T) {
	const gaps = "a,b\nNA,NA\n-999.0,unknown\n1,\n2,-999\n3,EU"
	for _, c := range []struct {
		settings          table.Settings
		file, want, codes string
	}{
		{table.Settings{Missing: []string{}}, "a,b\nNA,NA\n1,\" \"\n2,EU", "a=_,1,2 b='NA',_,'EU'", ""},
		{table.Settings{Missing: []string{"-999", " unknown"}}, gaps, "a=_,_,1,2,3 b='NA',_,_,_,'EU'", ""},
		{table.Settings{Missing: []string{"-999", "unknown", "NA"}}, gaps, "a=_,_,1,2,3 b=_,_,_,_,'EU'", ""},
		{table.Settings{Encoding: "CP1251", Missing: []string{"нет"}}, "\xe2\xe5\xf1;b\n1;\xe4\xe0\n\xed\xe5\xf2;x", "вес=1,_ b='да','x'", ""},
		{table.Settings{Encoding: "cp866"}, "a,b\n1,\xa4\xa0", "a=1 b='да'", ""},
		{table.Settings{Encoding: "cp932"}, "a|b\n1|\x83\x7c\x95\x5c", "a=1 b='ポ表'", ""}, // the second bytes are | and \
		{table.Settings{Encoding: "gbk"}, "a,b\n1,\xb1\xb1\xbe\xa9", "a=1 b='北京'", ""},
		{table.Settings{Encoding: "euc_kr"}, "a,b\n1,\xbc\xad\xbf\xef", "a=1 b='서울'", ""},
		{table.Settings{Encoding: "cp850"}, "a,b\n1,caf\x82", "a=1 b='café'", ""},
		{table.Settings{Encoding: "latin1"}, "a,b\n1,caf\xe9", "a=1 b='café'", ""},
		{table.Settings{Encoding: "gbk"}, "a,b\n1,北京\n", "a=1 b='北京'", warning.CodeEncoding},
		{table.Settings{Encoding: "gbk"}, "\ufeffa,b\n1,北京", "a=1 b='北京'", ""},
		{table.Settings{Encoding: "shift_jis"}, "a,b\n1,x\xff", "a=1 b='x\ufffd'", warning.CodeEncoding},
	} {
		tab, err := c.settings.Read(strings.NewReader(c.file))
		require.NoError(t, err, "%q", c.file)
		got, codes, problem := show(tab)
		assert.NoError(t, problem, "%q", c.file)
		assert.Equal(t, c.want, got, "%q", c.file)
		assert.Equal(t, c.codes, strings.Join(codes, " "), "%q", c.file)
	}
	_, err := table.Settings{Encoding: "klingon"}.Read(strings.NewReader(gaps))
	require.ErrorIs(t, err, invalid.Err)
	assert.ErrorContains(t, err, `unknown encoding "klingon"`)
}
