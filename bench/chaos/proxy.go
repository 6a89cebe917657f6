package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
)

// cut is a way to break a connection in the middle of a commit.
type cut int

const (
	// beforeCommit closes both ends with all of the transaction sent but its COMMIT.
	beforeCommit cut = iota
	// afterCommit lets the COMMIT through, and loses the answer.
	afterCommit
	// halfOpen is beforeCommit with the server's end left open, so that the transaction keeps its locks.
	halfOpen
)

// proxy stands between the services and Postgres, and reads enough of the protocol to find their commits. Like the
// server, it listens on a socket in a private folder: whoever can connect is the superuser.
type proxy struct {
	url string
	// cuts is asked at each commit. A send returns once a commit has been cut in that way.
	cuts chan cut
	stop func()

	upstream *net.UnixAddr
	pumps    sync.WaitGroup
}

// startProxy takes the URL of a server's socket.
func startProxy(url string) (*proxy, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "tickmark-proxy-") // short, as a socket's path must be
	if err != nil {
		return nil, err
	}
	_, socket := pgconn.NetworkAddress(dir, config.Port)
	_, upstream := pgconn.NetworkAddress(config.Host, config.Port)
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	if err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	ctx, cancel := context.WithCancel(context.Background())
	p := &proxy{url: strings.Replace(url, config.Host, dir, 1), upstream: &net.UnixAddr{Name: upstream}, cuts: make(chan cut)}
	p.stop = func() {
		listener.Close()
		cancel()
		p.pumps.Wait()
		_ = os.Remove(dir) // at worst, an empty folder stays
	}
	p.pumps.Go(func() {
		for {
			client, err := listener.AcceptUnix()
			if err != nil {
				return
			}
			p.pumps.Go(func() { p.serve(ctx, client) })
		}
	})
	return p, nil
}

func (p *proxy) serve(ctx context.Context, client *net.UnixConn) {
	defer client.Close()
	server, err := net.DialUnix("unix", nil, p.upstream)
	if err != nil {
		return
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	p.pumps.Go(func() {
		if abandoned := p.forward(client, server); abandoned {
			client.Close()
		} else {
			_ = server.CloseWrite() // fails only if the server has gone first
		}
	})
	// Either copy ends when one side goes. The second lets the server finish what it was sent, unheard.
	_, _ = io.Copy(client, server)
	_, _ = io.Copy(io.Discard, server)
}

// forward passes the client's messages on, until it goes or is cut. It reports whether the cut is halfOpen.
func (p *proxy) forward(client, server *net.UnixConn) (abandoned bool) {
	in, out := bufio.NewReader(client), bufio.NewWriter(server)
	defer out.Flush()
	commits := make(statements)
	for header := 4; ; header = 5 { // the first message has no type
		message, err := readMessage(in, header)
		if err != nil {
			return false
		}
		if header == 5 && commits.binds(message[0], message[header:]) {
			select {
			case how := <-p.cuts:
				if how != afterCommit {
					return how == halfOpen
				}
				_ = client.CloseWrite() // fails only if the client has gone, and then it hears nothing either
			default:
			}
		}
		if _, err := out.Write(message); err != nil || in.Buffered() == 0 && out.Flush() != nil {
			return false
		}
	}
}

// readMessage returns a whole message. Its header ends with its length, which counts those four bytes.
func readMessage(in *bufio.Reader, header int) ([]byte, error) {
	head, err := in.Peek(header)
	if err != nil {
		return nil, err
	}
	message := make([]byte, header-4+max(int(binary.BigEndian.Uint32(head[header-4:])), 4))
	_, err = io.ReadFull(in, message)
	return message, err
}

// statements holds the names under which a connection has prepared COMMIT.
type statements map[string]bool

// binds follows a client's messages, and reports whether this one is about to run a COMMIT.
func (s statements) binds(messageType byte, body []byte) bool {
	first, rest, _ := bytes.Cut(body, []byte{0})
	second, _, _ := bytes.Cut(rest, []byte{0})
	switch messageType {
	case 'P': // Parse: the statement's name, and its text
		s[string(first)] = string(second) == "COMMIT"
	case 'B': // Bind: the portal's name, and the statement's
		return s[string(second)]
	}
	return false
}
