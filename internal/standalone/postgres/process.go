package postgres

import (
	"errors"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"strconv"
	"syscall"
)

// account returns whom Postgres runs as, or nil for the caller. Postgres refuses to run as root.
func account() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	for _, name := range []string{"postgres", "nobody"} {
		if u, err := user.Lookup(name); err == nil {
			uid, uidErr := strconv.ParseInt(u.Uid, 10, 64)
			gid, gidErr := strconv.ParseInt(u.Gid, 10, 64)
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
		}
	}
	return nil, errors.New("as root, Postgres needs an account named postgres or nobody; add one, or run as an ordinary user")
}

// process is a running initdb or postmaster.
type process struct {
	*os.Process
	done chan struct{} // closed when it has ended
	err  error         // why, once done
}

// spawn runs one of Postgres's programs on a data folder. The program and all its children inherit the open folder,
// and with it any lock on the folder.
func (c *Cluster) spawn(program string, data *os.File, args ...string) (*process, error) {
	path := data.Name()
	if c.account != nil {
		path = reachable(path)
	}
	cmd := exec.Command(c.Program(program), append([]string{"-D", path}, args...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = "/", c.output, c.output, []*os.File{data}
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC", "PATH=" + os.Getenv("PATH"), "LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH")}
	// In a group of its own, Ctrl-C reaches the services first, and they can hand their leases over.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: c.account}
	stopWithParent(cmd.SysProcAttr)

	p, started := &process{done: make(chan struct{})}, make(chan error)
	go func() {
		runtime.LockOSThread() // to the kernel, the parent is this thread
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		p.Process = cmd.Process
		if started <- err; err == nil {
			p.err = cmd.Wait()
			close(p.done)
		}
	}()
	return p, <-started
}

// end sends a signal and waits for the process to go.
func (p *process) end(signal syscall.Signal) {
	_ = p.Signal(signal) // fails only if it has gone already
	<-p.done
}
