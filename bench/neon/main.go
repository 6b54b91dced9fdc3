// Command neon estimates, with llvm-mca, how fast the inner loops of the arm64
// kernels run on several cores. It times nothing, and so runs on any machine.
// It exits with 1 if a pass over a matrix is below its target.
//
// Run it from the repository's root.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"text/tabwriter"
)

// target is the least share of a core's peak rate of multiply-adds in a pass over a matrix.
const target = 0.7

var cores = []string{"neoverse-n1", "neoverse-n2", "neoverse-v1", "neoverse-v2", "apple-m1"}

// loop is the first with that label in a kernel. A pass over a matrix has no items.
type loop struct {
	title, kernel, label string
	items                int // rows or elements in one round
}

var loops = []loop{
	{"Design times coefficients", "logisticGrad", "forward", 0},
	{"Design times residuals", "logisticGrad", "backward", 0},
	{"Design at two points", "forwardPair", "forward", 0},
	{"Triangular matrix", "band", "forward", 0},
	{"Logistic link", "logisticGrad", "link", 8},
	{"Poisson link", "poissonGrad", "link", 8},
	{"Negative binomial link", "negBinomialGrad", "link", 4},
	{"exp", "exp", "elements", 8},
	{"log", "log", "elements", 8},
}

func main() {
	mca := flag.String("mca", "llvm-mca-19", "the llvm-mca `program`")
	flag.Parse()
	if err := run(*mca); err != nil {
		fmt.Fprintln(os.Stderr, "neon:", err)
		os.Exit(1)
	}
}

func run(mca string) error {
	source, err := os.ReadFile("internal/numeric/vec/kernels_arm64.s")
	if err != nil {
		return err
	}
	// The peak is that of multiply-adds with no loads and enough sums to hide their latency.
	const peakSums = 30
	bodies := make([]string, 1, 1+len(loops))
	for k := range peakSums {
		bodies[0] += fmt.Sprintf("fmla v%d.2d, v30.2d, v31.2d\n", k)
	}
	for _, l := range loops {
		body, err := l.body(string(source))
		if err != nil {
			return err
		}
		bodies = append(bodies, body)
	}

	var missed []error
	rows := make([]string, len(bodies))
	for _, core := range cores {
		cycles, err := simulate(mca, core, bodies)
		if err != nil {
			return err
		}
		peak := peakSums / cycles[0]
		rows[0] += fmt.Sprintf("\t%.0f a cycle", 2*peak)
		for i, l := range loops {
			if l.items > 0 {
				rows[i+1] += fmt.Sprintf("\t%.1f cycles", cycles[i+1]/float64(l.items))
				continue
			}
			share := float64(strings.Count(bodies[i+1], "fmla")+strings.Count(bodies[i+1], "fmul")) / cycles[i+1] / peak
			rows[i+1] += fmt.Sprintf("\t%.1f%%", 100*share)
			if share < target {
				missed = append(missed, fmt.Errorf("%s on %s is below %.0f%% of the peak", l.title, core, 100*target))
			}
		}
	}

	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\t%s\nPeak of multiply-adds%s\n", strings.Join(cores, "\t"), rows[0])
	for i, l := range loops {
		fmt.Fprintln(w, l.title+rows[i+1])
	}
	return errors.Join(append(missed, w.Flush())...)
}

// translations turn the few kinds of line in an inner loop into Arm's syntax.
var translations = []struct {
	from *regexp.Regexp
	to   string
}{
	{regexp.MustCompile(`^\tWORD \S+ // (.*)$`), "$1"},
	{regexp.MustCompile(`^\t(ADD|SUBS) \$(\d+), R(\d+)$`), "$1 x$3, x$3, #$2"},
	{regexp.MustCompile(`^\tADD \$(\d+), R(\d+), R(\d+)$`), "add x$3, x$2, #$1"},
	{regexp.MustCompile(`^\tB(GE|GT) \w+$`), "b.$1 ."},
	{regexp.MustCompile(`^\tFMOVD \w+\+(\d+)\(FP\), F(\d+)$`), "ldr d$2, [sp, #$1]"},
}

func (l loop) body(source string) (string, error) {
	_, kernel, _ := strings.Cut(source, "TEXT ·"+l.kernel+"Asm(")
	kernel, _, _ = strings.Cut(kernel, "\tRET\n")
	found := regexp.MustCompile(`(?s)\n` + l.label + `\d+:\n(.*?\tB\w+ ` + l.label + `\d+)\n`).FindStringSubmatch(kernel)
	if found == nil {
		return "", fmt.Errorf("the kernel %s has no loop called %s", l.kernel, l.label)
	}
	var body strings.Builder
	for line := range strings.SplitSeq(found[1], "\n") {
		arm := line
		for _, t := range translations {
			arm = t.from.ReplaceAllString(arm, t.to)
		}
		if arm == line {
			return "", fmt.Errorf("cannot translate %q in the kernel %s", line, l.kernel)
		}
		fmt.Fprintln(&body, arm)
	}
	return body.String(), nil
}

// simulate returns the cycles that a round of each loop takes on a core.
func simulate(mca, core string, bodies []string) ([]float64, error) {
	const rounds = 300
	var input strings.Builder
	for _, body := range bodies {
		fmt.Fprintf(&input, "# LLVM-MCA-BEGIN\n%s# LLVM-MCA-END\n", body)
	}
	cmd := exec.Command(mca, "-mtriple=aarch64", "-mcpu="+core, fmt.Sprint("-iterations=", rounds), "-json", "-all-views=false", "-summary-view")
	cmd.Stdin, cmd.Stderr = strings.NewReader(input.String()), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("running %s, which Debian's llvm-19 has: %w", mca, err)
	}
	var report struct {
		CodeRegions []struct{ SummaryView struct{ TotalCycles float64 } }
	}
	if err := json.Unmarshal(out, &report); err != nil {
		return nil, fmt.Errorf("reading the output of %s: %w", mca, err)
	}
	if len(report.CodeRegions) != len(bodies) {
		return nil, fmt.Errorf("%s reported on %d of %d loops", mca, len(report.CodeRegions), len(bodies))
	}
	var cycles []float64
	for _, r := range report.CodeRegions {
		cycles = append(cycles, r.SummaryView.TotalCycles/rounds)
	}
	return cycles, nil
}
