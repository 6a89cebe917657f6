package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// build compiles the three services, and the nats-server of go.mod, and returns their folder.
func build(ctx context.Context, dir string) (string, error) {
	const commands = "github.com/tickmark/tickmark/cmd/"
	bin := filepath.Join(dir, "bin")
	output, err := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", bin+"/",
		commands+"ingest", commands+"pricer", commands+"api", "github.com/nats-io/nats-server/v2").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("build the programs, which works only inside the checkout: %w\n%s", err, output)
	}
	return bin, nil
}

// family is a process group of our own making, which cannot outlive us: its leader waits for a pipe from this
// process to close, by whatever means, and then kills the group.
type family struct {
	leader   *exec.Cmd
	lifeline io.Closer
	members  []*process
}

func newFamily() (*family, error) {
	// When its parent dies, a group with a stopped member is sent SIGHUP, which must not end the leader first.
	leader := exec.Command("sh", "-c", `trap "" HUP; read -r _; kill -s KILL -- -$$`)
	leader.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := leader.StdinPipe()
	if err != nil {
		return nil, err
	}
	return &family{leader: leader, lifeline: lifeline}, leader.Start()
}

// add returns a member that is not yet started.
func (f *family) add(log, program string, args ...string) *process {
	p := &process{group: f.leader.Process.Pid, log: log, program: program, args: args}
	f.members = append(f.members, p)
	return p
}

// casualty returns an error if a member has ended without our doing.
func (f *family) casualty() error {
	for _, p := range f.members {
		if p.up() && p.exited() {
			return fmt.Errorf("%s ended by itself (%v); see %s", p.name(), p.cmd.ProcessState, p.log)
		}
	}
	return nil
}

// end kills every member, and waits for them.
func (f *family) end() {
	f.lifeline.Close()
	_ = f.leader.Wait() // it kills itself with the rest
	for _, p := range f.members {
		if p.up() {
			<-p.done
		}
	}
}

// process is a program that can be started again and again, with one log for all its lives.
type process struct {
	group        int
	log, program string
	args         []string

	cmd  *exec.Cmd // nil while it is meant to be down
	done chan struct{}
}

func (p *process) name() string { return strings.TrimSuffix(filepath.Base(p.log), ".log") }

func (p *process) up() bool { return p.cmd != nil }

func (p *process) exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// start passes on none of the caller's settings, so the process can reach only the servers that it is told of.
func (p *process) start() error {
	log, err := os.OpenFile(p.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd, done := exec.Command(p.program, p.args...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "TICKMARK_") || strings.HasPrefix(variable, "OTEL_") || strings.HasPrefix(variable, "PG")
	})
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: p.group}
	if err := cmd.Start(); err != nil {
		return err
	}
	p.cmd, p.done = cmd, done
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome
		close(done)
	}()
	return nil
}

func (p *process) signal(s syscall.Signal) error { return p.cmd.Process.Signal(s) }

// stop sends a signal and waits for the end. After SIGTERM, that must be a clean exit.
func (p *process) stop(ctx context.Context, s syscall.Signal) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := p.signal(s); err != nil {
		return err
	}
	select {
	case <-p.done:
	case <-ctx.Done():
		return fmt.Errorf("%s is still running: %w", p.name(), ctx.Err())
	}
	state := p.cmd.ProcessState
	if p.cmd = nil; s == syscall.SIGTERM && !state.Success() {
		return fmt.Errorf("%s did not stop cleanly: %v", p.name(), state)
	}
	return nil
}

// freeAddresses returns loopback addresses on which nothing listens. They lie below the ports that the system
// hands to outgoing connections, so none is taken while its process is down.
func freeAddresses(n int) (addresses []string, err error) {
	const lowest, span, attempts = 20000, 12000, 1000
	for range attempts {
		listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", lowest+rand.IntN(span)))
		if err != nil {
			continue
		}
		defer listener.Close()
		if addresses = append(addresses, listener.Addr().String()); len(addresses) == n {
			return addresses, nil
		}
	}
	return nil, errors.New("found no free ports on loopback")
}
