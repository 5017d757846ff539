package harness

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

// passPipes arranges for cmd to inherit the two files, and returns the address for openPipes.
func passPipes(cmd *exec.Cmd, in, out *os.File) (address string, err error) {
	handles := []syscall.Handle{syscall.Handle(in.Fd()), syscall.Handle(out.Fd())}
	for _, handle := range handles {
		if err := syscall.SetHandleInformation(handle, syscall.HANDLE_FLAG_INHERIT, 1); err != nil {
			return "", err
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{AdditionalInheritedHandles: handles}
	return fmt.Sprint(uintptr(handles[0]), " ", uintptr(handles[1])), nil
}

// openPipes returns the files that a child has inherited.
func openPipes(address string) (in, out *os.File, err error) {
	var inHandle, outHandle uintptr
	if _, err := fmt.Sscan(address, &inHandle, &outHandle); err != nil {
		return nil, nil, err
	}
	return os.NewFile(inHandle, "from the parent"), os.NewFile(outHandle, "to the parent"), nil
}
