//go:build unix

package slurm

import (
	"os/exec"
	"syscall"
)

// shield keeps the terminal's Ctrl-C, which goes to a whole process group, from the command.
func shield(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }
