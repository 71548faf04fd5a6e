package pcep

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// StartTLS turns a fresh connection into one of PCEPS (RFC 8253 section 3), given
// tls.Client in the PCC and tls.Server in the PCE. A peer without TLS is refused.
// On an error the connection is closed.
func StartTLS(ctx context.Context, connection net.Conn, config *tls.Config, role func(net.Conn, *tls.Config) *tls.Conn) (net.Conn, error) {
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	secured := role(connection, config)
	err := errors.Join(connection.SetDeadline(time.Now().Add(establishTimeout)), write(connection, Message{Type: MessageStartTLS}.Append(nil)))
	if err == nil {
		err = awaitStartTLS(connection)
	}
	if err == nil {
		err = errors.Join(connection.SetDeadline(time.Now().Add(establishTimeout)), secured.Handshake(), connection.SetDeadline(time.Time{}))
	}
	if err != nil {
		_ = connection.Close()
		return nil, fmt.Errorf("TLS: %w", err)
	}
	return secured, nil
}

// awaitStartTLS reads one message and not a byte more, as the handshake follows it.
func awaitStartTLS(connection net.Conn) error {
	data := make([]byte, headerLen)
	_, err := io.ReadFull(connection, data)
	if err == nil {
		data = append(data, make([]byte, max(int(be.Uint16(data[2:]))-headerLen, 0))...)
		_, err = io.ReadFull(connection, data[headerLen:])
	}
	refusal := ErrNotStartTLS
	switch message, _, parseErr := ParseMessage(data); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		refusal = ErrNoStartTLS
	case err != nil:
		return err
	case parseErr != nil:
	case message.Type == MessageStartTLS:
		return nil
	case message.Type == MessageOpen:
		refusal = ErrInvalidOpen
	case message.Type == MessageError:
		if complaints, err := ParseComplaints(message); err == nil {
			return fmt.Errorf("the peer refused: %w", complaints[0].Code)
		}
	}
	_ = write(connection, Complaint{Code: refusal}.Messages()[0].Append(nil))
	return fmt.Errorf("the peer does not start it: %w", refusal)
}
