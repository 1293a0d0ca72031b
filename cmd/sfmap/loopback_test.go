package main

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A loopback is a Slurm cluster of one node, which lives in a temporary folder and listens on 127.0.0.1 alone.
type loopback struct {
	t   *testing.T
	dir string
}

const slurmConf = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmctldPort=%d
SlurmdPort=%d
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=DIR/munge.socket,cred_expire=5
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname=HOST NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=debug Nodes=node Default=YES State=UP
`

func freePort(t *testing.T) int {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port
}

func startSlurm(t *testing.T) *loopback {
	c := &loopback{t, t.TempDir()}
	host, err := os.Hostname()
	check(t, err)
	host, _, _ = strings.Cut(host, ".")
	conf := strings.NewReplacer("DIR", c.dir, "HOST", host).Replace(fmt.Sprintf(slurmConf, freePort(t), freePort(t)))
	check(t, os.WriteFile(c.path("slurm.conf"), []byte(conf), 0o600))
	check(t, os.WriteFile(c.path("munge.key"), []byte(rand.Text()+rand.Text()), 0o600))
	for _, dir := range []string{filepath.Dir(c.dir), c.dir} { // munged wants its socket within everyone's reach
		check(t, os.Chmod(dir, 0o755))
	}
	c.daemon("munged", "--foreground", "--socket="+c.path("munge.socket"), "--key-file="+c.path("munge.key"),
		"--pid-file="+c.path("munge.pid"), "--seed-file="+c.path("munge.seed"))
	c.until("munged listens", func() bool { _, err := os.Stat(c.path("munge.socket")); return err == nil })
	c.daemon("slurmctld", "-D")
	c.daemon("slurmd", "-D", "-N", "node")
	c.until("the node is idle", func() bool {
		out, _ := c.command("sinfo", "--noheader", "--format=%T").Output()
		return string(out) == "idle\n"
	})
	t.Cleanup(func() {
		c.run("scancel", "--partition=debug")
		c.drain()
	})
	return c
}

func (c *loopback) drain() {
	c.until("the queue is empty", func() bool { return c.run("squeue", "--noheader") == "" })
}

func (c *loopback) path(name string) string { return filepath.Join(c.dir, name) }

// env reaches the jobs too, where the test binary must act as sfmap and not run these tests again.
func (c *loopback) env() []string {
	return []string{"SLURM_CONF=" + c.path("slurm.conf"), asProgram + "=1", "SFMAP_TEST_SLURM="}
}

func (c *loopback) workspace(t *testing.T) *workspace {
	w := newSparseWorkspace(t)
	w.env = c.env()
	return w
}

func (c *loopback) command(name string, args ...string) *exec.Cmd {
	if _, err := exec.LookPath(name); err != nil {
		name = filepath.Join("/usr/sbin", name)
	}
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), c.env()...)
	return cmd
}

func (c *loopback) run(name string, args ...string) string {
	out, err := c.command(name, args...).CombinedOutput()
	if err != nil {
		c.t.Errorf("%s %v: %v: %s", name, args, err, out)
	}
	return string(out)
}

// daemon runs a server until the test ends, and shows its log if the test failed.
func (c *loopback) daemon(name string, args ...string) {
	log, err := os.Create(c.path(name + ".log"))
	check(c.t, err)
	cmd := c.command(name, args...)
	cmd.Stdout, cmd.Stderr = log, log
	check(c.t, cmd.Start())
	c.t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have failed to start
		_ = cmd.Wait()
		log.Close()
		if text, _ := os.ReadFile(log.Name()); c.t.Failed() {
			c.t.Logf("%s:\n%s", name, text[max(0, len(text)-3000):])
		}
	})
}

func (c *loopback) until(what string, holds func() bool) {
	for deadline := time.Now().Add(5 * time.Minute); !holds(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Error("gave up waiting until", what)
			return
		}
	}
}
