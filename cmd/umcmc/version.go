package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// archive is filled in by git archive (see .gitattributes), since a source archive has
// no repository for the go command to read a version from.
const archive = "$Format:commit %h of %cs$"

func version() string {
	name := "development version"
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		name = info.Main.Version
	} else if !strings.HasPrefix(archive, "$") {
		name = archive
	}
	return fmt.Sprintf("umcmc %s (%s, %s/%s, vector path %s)", name, runtime.Version(), runtime.GOOS, runtime.GOARCH, vec.Path())
}
