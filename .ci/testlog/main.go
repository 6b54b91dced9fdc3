// Command testlog turns the output of go test -json back into that of plain go test.
// It fails if a test failed or was skipped, or if none ran.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
)

type event struct{ Action, Package, Test, Output string }

func main() {
	if err := relay(os.Stdout, os.Stdin); err != nil {
		fmt.Fprintln(os.Stderr, "FAIL:", err)
		os.Exit(1) //nolint:forbidigo // a command
	}
}

func relay(w io.Writer, r io.Reader) error {
	count := map[string]int{}
	held := map[string]map[string][]byte{} // output by package and test
	for decoder := json.NewDecoder(r); decoder.More(); {
		var e event
		if err := decoder.Decode(&e); err != nil {
			return err
		}
		if held[e.Package] == nil {
			held[e.Package] = map[string][]byte{}
		}
		tests := held[e.Package]
		switch {
		case e.Test != "" && e.Action == "output":
			tests[e.Test] = append(tests[e.Test], e.Output...)
		case e.Test != "" && (e.Action == "pass" || e.Action == "fail" || e.Action == "skip"):
			if count[e.Action]++; e.Action != "pass" {
				fmt.Fprintf(w, "%s", tests[e.Test])
			}
			delete(tests, e.Test)
		case e.Action == "fail": // a package; after a crash, its tests never end
			count["broken"]++
			for _, output := range tests {
				fmt.Fprintf(w, "%s", output)
			}
		case e.Output != "PASS\n":
			fmt.Fprint(w, e.Output)
		}
	}
	fmt.Fprintf(w, "%d passed, %d failed, %d skipped\n", count["pass"], count["fail"], count["skip"])
	if count["pass"] == 0 || count["fail"]+count["skip"]+count["broken"] > 0 {
		return errors.New("every test must run and pass")
	}
	return nil
}
