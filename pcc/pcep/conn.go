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
	// closeTimeout is how long the Close message may take to be written after the context ends.
	closeTimeout = 200 * time.Millisecond

	readBufferSize = 16 << 10
	sendQueueLen   = 256
	// receiveQueueLen is small because a decoded message can take half a megabyte.
	receiveQueueLen = 8
)

// Conn is an established session on a connection. It runs the Session on a goroutine of its own,
// and its methods may be called from any goroutine.
type Conn struct {
	Local, Peer Open // as negotiated

	incoming     chan Message
	outgoing     chan Message
	closeRequest chan CloseReason
	done         chan struct{} // closed when the session has ended
	err          error         // why it ended; set before done is closed
}

// Establish opens a session and takes ownership of the connection. It returns when the session
// is Up. The session lasts until it is closed, fails, or ctx ends.
func Establish(ctx context.Context, connection net.Conn, local Open, terms Terms) (*Conn, error) {
	c := &Conn{
		incoming:     make(chan Message, receiveQueueLen),
		outgoing:     make(chan Message, sendQueueLen),
		closeRequest: make(chan CloseReason, 1),
		done:         make(chan struct{}),
	}

	// If the peer does not read, run is blocked in a write and does not see ctx end.
	// Closing the connection interrupts that write.
	cancelForcedClose := context.AfterFunc(ctx, func() {
		time.AfterFunc(closeTimeout, func() { _ = connection.Close() })
	})

	up := make(chan struct{})
	go func() {
		defer cancelForcedClose()
		session := NewSession(local, terms, time.Now())
		c.err = c.run(ctx, connection, session, up)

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

// Messages delivers the peer's PCReq, PCRep, PCNtf and PCErr messages. The channel is closed
// when the session ends.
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

// Close ends the session, unless it has ended already, and returns why it ended.
func (c *Conn) Close(reason CloseReason) error {
	select {
	case c.closeRequest <- reason:
	default: // another caller has already asked
	}
	<-c.done
	return c.err
}

// readResult is the outcome of one read from the connection.
type readResult struct {
	data []byte
	err  error
}

// readLoop passes what it reads to run, until a read fails or the session ends.
func (c *Conn) readLoop(connection net.Conn, results chan<- readResult) {
	buffer := make([]byte, readBufferSize)
	for {
		length, err := connection.Read(buffer)
		data := append([]byte(nil), buffer[:length]...) // a copy, since the buffer is reused

		select {
		case results <- readResult{data: data, err: err}:
		case <-c.done:
			return
		}
		if err != nil {
			return
		}
	}
}

// run drives the session until it ends, and returns why it did. It closes up when the session
// comes Up.
func (c *Conn) run(ctx context.Context, connection net.Conn, session *Session, up chan<- struct{}) error {
	reads := make(chan readResult)
	go c.readLoop(connection, reads)

	timer := time.NewTimer(time.Hour) // the first Advance sets the real time
	defer timer.Stop()

	var undelivered []Message // received, but not yet in c.incoming
	for {
		nextTimeout := session.Advance(time.Now())
		if !nextTimeout.IsZero() {
			timer.Reset(time.Until(nextTimeout))
		}

		writeErr := write(connection, session.TakeOutput())
		if session.State() == Closed {
			c.deliverWithoutBlocking(undelivered)
			return session.Err()
		}
		if writeErr != nil {
			return writeErr
		}

		if session.State() == Up && up != nil {
			c.Local, c.Peer = session.Opens()
			close(up)
			up = nil
		}

		// Either read or deliver; the other channel stays nil, which disables its case. Nothing is
		// read until all is delivered, so TCP flow control slows down a peer that sends too fast.
		var readFrom <-chan readResult
		var deliverTo chan<- Message
		var next Message
		if len(undelivered) == 0 {
			readFrom = reads
		} else {
			deliverTo = c.incoming
			next = undelivered[0]
		}

		select {
		case result := <-readFrom:
			undelivered = receive(session, result)
		case deliverTo <- next:
			undelivered = undelivered[1:]
		case message := <-c.outgoing:
			session.Send(message, time.Now())
			c.sendQueued(session)
		case reason := <-c.closeRequest:
			c.sendQueued(session)
			session.Close(reason, time.Now())
		case <-ctx.Done():
			session.Close(CloseNoReason, time.Now())
		case <-timer.C:
		}
	}
}

// receive passes the outcome of a read to the session, and returns the messages to deliver.
func receive(session *Session, result readResult) []Message {
	messages := session.Receive(result.data, time.Now())
	switch {
	case errors.Is(result.err, io.EOF):
		session.end(errors.New("the peer closed the connection"))
	case result.err != nil:
		session.end(result.err)
	}
	return messages
}

// sendQueued passes all waiting messages to the session, so that they share one write.
func (c *Conn) sendQueued(session *Session) {
	for range len(c.outgoing) {
		message := <-c.outgoing
		session.Send(message, time.Now())
	}
}

// deliverWithoutBlocking delivers the messages that arrived just before the session ended, as far
// as the queue has room.
func (c *Conn) deliverWithoutBlocking(messages []Message) {
	room := cap(c.incoming) - len(c.incoming)
	for _, message := range messages[:min(len(messages), room)] {
		c.incoming <- message
	}
}

// write writes all the data, or fails after writeTimeout.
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
