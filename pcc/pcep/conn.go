package pcep

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

const (
	// writeTimeout ends a session whose peer has stopped reading.
	writeTimeout = 10 * time.Second
	farewellTime = 200 * time.Millisecond
	readSize     = 16 << 10
	queueLen     = 256
	// backlogLen is short, since a decoded message can take half a megabyte.
	backlogLen = 8
)

// Conn is an established session on a connection. One goroutine of its own
// runs the Session, and its methods may be called from any other.
type Conn struct {
	Local, Peer Open

	incoming chan Message
	outgoing chan Message
	closing  chan CloseReason
	done     chan struct{}
	err      error // set before done is closed
}

// Establish opens a session and takes ownership of the connection. The session
// lasts until it is closed, fails, or ctx ends.
func Establish(ctx context.Context, connection net.Conn, local Open, terms Terms) (*Conn, error) {
	c := &Conn{
		incoming: make(chan Message, backlogLen), outgoing: make(chan Message, queueLen),
		closing: make(chan CloseReason, 1), done: make(chan struct{}),
	}
	up := make(chan struct{})
	// A peer that does not read must not hold up whoever ends the session.
	spare := context.AfterFunc(ctx, func() { time.AfterFunc(farewellTime, func() { _ = connection.Close() }) })
	go func() {
		defer spare()
		c.err = c.run(ctx, connection, NewSession(local, terms, time.Now()), up)
		_ = connection.Close()
		close(c.done)
		close(c.incoming)
	}()
	select {
	case <-up:
		return c, nil
	case <-c.done:
		return nil, c.err
	}
}

// Messages delivers what the peer sends. It is closed when the session ends.
func (c *Conn) Messages() <-chan Message { return c.incoming }

// Send queues messages, and waits if the peer is slow to read.
func (c *Conn) Send(ctx context.Context, messages ...Message) error {
	for _, message := range messages {
		if message.Len() > MaxMessageLen {
			return fmt.Errorf("a message of %d bytes is too long for PCEP", message.Len())
		}
		select {
		case c.outgoing <- message:
		case <-c.done:
			return c.err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Close ends the session, unless it has ended, and returns why it did.
func (c *Conn) Close(reason CloseReason) error {
	select {
	case c.closing <- reason:
	default:
	}
	<-c.done
	return c.err
}

type chunk struct {
	data []byte
	err  error
}

func (c *Conn) read(connection net.Conn, chunks chan<- chunk) {
	for buffer := make([]byte, readSize); ; {
		length, err := connection.Read(buffer)
		select {
		case chunks <- chunk{append([]byte(nil), buffer[:length]...), err}:
		case <-c.done:
			return
		}
		if err != nil {
			return
		}
	}
}

func (c *Conn) run(ctx context.Context, connection net.Conn, session *Session, up chan<- struct{}) error {
	chunks := make(chan chunk)
	go c.read(connection, chunks)
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()

	var undelivered []Message
	for {
		if next := session.Advance(time.Now()); !next.IsZero() {
			timer.Reset(time.Until(next))
		}
		if err := write(connection, session.TakeOutput()); err != nil && session.State() != Closed {
			return err
		}
		if session.State() == Closed {
			c.deliverWhatFits(undelivered)
			return session.Err()
		}
		if session.State() == Up && up != nil {
			c.Local, c.Peer = session.Opens()
			close(up)
			up = nil
		}

		// Read on only when all is delivered, so TCP slows a hasty peer down.
		readable, deliver, first := chunks, chan Message(nil), Message{}
		if len(undelivered) > 0 {
			readable, deliver, first = nil, c.incoming, undelivered[0]
		}
		select {
		case got := <-readable:
			if undelivered = session.Receive(got.data, time.Now()); errors.Is(got.err, io.EOF) {
				session.end(errors.New("the peer closed the connection"))
			} else if got.err != nil {
				session.end(got.err)
			}
		case deliver <- first:
			undelivered = undelivered[1:]
		case message := <-c.outgoing:
			session.Send(message, time.Now())
			c.sendQueued(session)
		case reason := <-c.closing:
			c.sendQueued(session)
			session.Close(reason, time.Now())
		case <-ctx.Done():
			session.Close(CloseNoReason, time.Now())
		case <-timer.C:
		}
	}
}

// sendQueued lets messages that are waiting share one write.
func (c *Conn) sendQueued(session *Session) {
	for range len(c.outgoing) {
		session.Send(<-c.outgoing, time.Now())
	}
}

// deliverWhatFits passes on the messages that came just ahead of a Close.
func (c *Conn) deliverWhatFits(messages []Message) {
	for _, message := range messages[:min(len(messages), cap(c.incoming)-len(c.incoming))] {
		c.incoming <- message
	}
}

func write(connection net.Conn, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if err := connection.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := connection.Write(data)
	return err
}
