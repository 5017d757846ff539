//go:build !windows

package harness

import (
	"os"
	"os/exec"
	"syscall"
)

// passPipes arranges for cmd to inherit the two files, and returns the address for openPipes.
func passPipes(cmd *exec.Cmd, in, out *os.File) (address string, err error) {
	cmd.ExtraFiles = []*os.File{in, out}
	return "1", nil
}

// openPipes returns the files that a child has inherited, which follow the three standard ones.
func openPipes(string) (in, out *os.File, err error) {
	const inDescriptor, outDescriptor = 3, 4
	syscall.CloseOnExec(inDescriptor)
	syscall.CloseOnExec(outDescriptor)
	return os.NewFile(inDescriptor, "from the parent"), os.NewFile(outDescriptor, "to the parent"), nil
}
