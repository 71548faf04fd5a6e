package netlab

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// shownLogLen is how many bytes from the end of each log a failed lab shows.
const shownLogLen = 6000

// Process is a program that runs in a node until the lab goes away.
type Process struct {
	node    *Node
	command *exec.Cmd
	log     *os.File
	exited  chan struct{}
}

// Start runs a program in the background. If the lab fails, its output is shown.
func (n *Node) Start(program string, args ...string) *Process {
	l := n.lab
	l.Helper()
	log, err := os.CreateTemp(n.Dir, "log")
	l.Check(err)
	p := &Process{node: n, command: exec.Command(program, args...), log: log, exited: make(chan struct{})}
	p.command.Stdout = log
	p.command.Stderr = log
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // Ctrl-C is for whoever runs the lab
	l.Check(n.Do(p.command.Start))
	go func() {
		_ = p.command.Wait()
		close(p.exited)
	}()
	l.Cleanup(func() {
		p.Kill()
		output := p.Log()
		if strings.Contains(output, "DATA RACE") || strings.Contains(output, "\ngoroutine ") {
			l.Errorf("%s on %s raced or crashed", program, n.Name)
		}
		if l.Failed() {
			l.Logf("--- %s on %s\n%s", program, n.Name, output[max(0, len(output)-shownLogLen):])
		}
		_ = log.Close()
	})
	return p
}

// Run runs a program in the node to its end, and returns its output.
func (n *Node) Run(program string, args ...string) string {
	n.lab.Helper()
	var output []byte
	if err := n.Do(func() (err error) {
		output, err = exec.Command(program, args...).CombinedOutput()
		return err
	}); err != nil {
		n.lab.Fatalf("%s %v on %s: %v\n%s", program, args, n.Name, err, output)
	}
	return string(output)
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.command.Process.Pid }

// Log returns all that the process has printed.
func (p *Process) Log() string {
	output, _ := os.ReadFile(p.log.Name())
	return string(output)
}

// AwaitLog waits until the process has printed a text.
func (p *Process) AwaitLog(text string) {
	p.node.lab.Helper()
	p.node.lab.Await(fmt.Sprintf("%s to log %q", p.node.Name, text), func() error {
		if !strings.Contains(p.Log(), text) {
			return errors.New("it has not")
		}
		return nil
	})
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal syscall.Signal) { _ = p.command.Process.Signal(signal) }

// Kill ends the process without warning.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.exited
}

// Stop asks the process to end, and returns its exit status.
func (p *Process) Stop() int {
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Wait returns the exit status once the process has ended.
func (p *Process) Wait() int {
	p.node.lab.Helper()
	select {
	case <-p.exited:
	case <-time.After(p.node.lab.Patience):
		p.node.lab.Fatalf("%s on %s does not end", p.command.Path, p.node.Name)
	}
	return p.command.ProcessState.ExitCode()
}

// Megabytes are 10^6 bytes.
type Megabytes float64

// Resident returns the process's resident memory: now, and at its peak.
func (p *Process) Resident() (now, peak Megabytes) {
	p.node.lab.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	p.node.lab.Check(err)
	field := func(name string) Megabytes {
		_, rest, _ := bytes.Cut(status, []byte(name))
		kibibytes, err := strconv.ParseFloat(string(bytes.Fields(rest)[0]), 64)
		p.node.lab.Check(err)
		return Megabytes(kibibytes * 1024 / 1e6)
	}
	return field("VmRSS:"), field("VmHWM:")
}

// CPU returns the processor time that all of the process's threads have used, in the kernel too.
func (p *Process) CPU() time.Duration {
	p.node.lab.Helper()
	// The ID of a process's CPU clock is made as clock_getcpuclockid(3) makes it.
	const scheduledTime = 2
	clock := ^int32(p.PID())<<3 | scheduledTime
	var used unix.Timespec
	p.node.lab.Check(unix.ClockGettime(clock, &used))
	return time.Duration(used.Nano())
}
