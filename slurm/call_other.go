//go:build !unix

package slurm

import "os/exec"

// shield does nothing, since Slurm's commands do not run here.
func shield(*exec.Cmd) {}
