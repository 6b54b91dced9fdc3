package warning

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// manual returns the rows of a page's table of warnings: for each code, its other cells.
func manual(t *testing.T, page topic) map[string][]string {
	text, err := os.ReadFile("../../docs/" + string(page))
	require.NoError(t, err)
	_, section, found := strings.Cut(string(text), "# Warnings\n")
	require.True(t, found, "%s has no section on warnings", page)
	section, _, _ = strings.Cut(section, "\n#")
	rows := map[string][]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([^`]+)` \\| (.*) \\|$").FindAllStringSubmatch(section, -1) {
		assert.NotContains(t, rows, row[1], "listed twice in %s", page)
		rows[row[1]] = strings.Split(row[2], " | ")
	}
	return rows
}

func TestTheManualListsEveryCode(t *testing.T) {
	codes := map[topic][]string{}
	for code, e := range catalogue {
		codes[e.topic] = append(codes[e.topic], code)
	}
	for page, want := range codes {
		assert.ElementsMatch(t, want, slices.Collect(maps.Keys(manual(t, page))), "the table in docs/%s", page)
	}
}

func TestTheManualSaysWhatEachCodeVoids(t *testing.T) {
	words := map[Claims]string{{}: "Nothing", everything: "All", means: "Means", {Evidence: true}: "Evidence"}
	for code, cells := range manual(t, run) {
		want := words[catalogue[code].voids]
		if catalogue[code].byRow {
			want = "Its rows"
		}
		assert.Equal(t, want, cells[0], code)
	}
	for code, e := range catalogue {
		if e.topic != run {
			assert.Zero(t, e.voids, "the table in docs/%s cannot say what %s voids", e.topic, code)
		}
	}
}

// declared returns the values of a file's constants whose names start with Code.
func declared(t *testing.T, path string) (codes []string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
	require.NoError(t, err)
	for node := range ast.Preorder(file) {
		spec, ok := node.(*ast.ValueSpec)
		if ok && strings.HasPrefix(spec.Names[0].Name, "Code") {
			code, err := strconv.Unquote(spec.Values[0].(*ast.BasicLit).Value)
			require.NoError(t, err)
			codes = append(codes, code)
		}
	}
	require.NotEmpty(t, codes, path)
	return codes
}

func TestEveryCodeIsCatalogued(t *testing.T) {
	catalogued := slices.Collect(maps.Keys(catalogue))
	assert.ElementsMatch(t, catalogued, declared(t, "catalogue.go"))
	assert.Subset(t, catalogued, declared(t, "../../diagnostics/warning.go"))
}

func TestDespite(t *testing.T) {
	all := Claims{Means: true, Distance: true, Evidence: true}
	assert.Equal(t, all, Despite([]Warning{OneWorker("why"), {Code: "a-target's-own"}}))
	assert.Equal(t, Claims{}, Despite([]Warning{Divergences(0.1), OneWorker("why")}))
	assert.Equal(t, Claims{Distance: true}, Despite([]Warning{EvidenceStuck(), UnseenEvent([]string{"a"}, 9)}))
}

func TestSpareUnmarked(t *testing.T) {
	heavy, unseen := Warning{Code: CodeInfiniteVariance}, Warning{Code: CodeUnseenEvent}
	marks := []string{"", "infinite-variance unseen-event"}
	assert.True(t, SpareUnmarked([]Warning{heavy, unseen, OneWorker("why")}, marks))
	assert.False(t, SpareUnmarked([]Warning{heavy, unseen}, marks[1:]), "no row is left")
	assert.False(t, SpareUnmarked([]Warning{heavy, Divergences(0.1)}, marks), "the chains are in doubt")
	assert.False(t, SpareUnmarked([]Warning{heavy, heavy}, marks), "the target has a warning of its own")
	assert.False(t, SpareUnmarked([]Warning{heavy}, []string{"", ""}), "an older result has no marks")
}
