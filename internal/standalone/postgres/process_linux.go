package postgres

import "syscall"

// folderMode keeps everyone else out of the cluster's folder, even other programs of the account that runs Postgres.
const folderMode = 0o700

// reachable names the data folder by the descriptor that the child inherits. That path skips the folders above it,
// which the child's account may not enter (/root, say), so none of them needs to be opened up.
func reachable(string) string { return "/proc/self/fd/3" }

// stopWithParent has the kernel ask for a fast shutdown if this process is killed.
func stopWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGINT }
