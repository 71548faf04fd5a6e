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

// StartTLS secures a new connection with TLS, for PCEPS (RFC 8253 section 3). The role is
// tls.Client in the PCC and tls.Server in the PCE. A peer without TLS is refused.
// On an error the connection is closed.
func StartTLS(
	ctx context.Context, connection net.Conn, config *tls.Config, role func(net.Conn, *tls.Config) *tls.Conn,
) (net.Conn, error) {
	// Closing the connection interrupts the exchange if ctx ends first.
	cancelClose := context.AfterFunc(ctx, func() { _ = connection.Close() })
	defer cancelClose()

	secured := role(connection, config)
	if err := negotiateTLS(connection, secured); err != nil {
		_ = connection.Close()
		return nil, fmt.Errorf("TLS: %w", err)
	}
	return secured, nil
}

// negotiateTLS exchanges StartTLS messages in the clear, and then runs the TLS handshake.
// Each of the two steps may take establishTimeout.
func negotiateTLS(connection net.Conn, secured *tls.Conn) error {
	if err := connection.SetDeadline(time.Now().Add(establishTimeout)); err != nil {
		return err
	}
	if err := write(connection, Message{Type: MessageStartTLS}.Append(nil)); err != nil {
		return err
	}
	if err := awaitStartTLS(connection); err != nil {
		return err
	}

	if err := connection.SetDeadline(time.Now().Add(establishTimeout)); err != nil {
		return err
	}
	if err := secured.Handshake(); err != nil {
		return err
	}
	return connection.SetDeadline(time.Time{})
}

// awaitStartTLS reads the peer's first message, and fails unless it is a StartTLS.
func awaitStartTLS(connection net.Conn) error {
	data, err := readOneMessage(connection)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuseWithoutTLS(connection, ErrNoStartTLS)
	}
	if err != nil {
		return err
	}

	message, _, err := ParseMessage(data)
	if err != nil {
		return refuseWithoutTLS(connection, ErrNotStartTLS)
	}

	switch message.Type {
	case MessageStartTLS:
		return nil
	case MessageOpen:
		return refuseWithoutTLS(connection, ErrInvalidOpen)
	case MessageError:
		pcErrs, err := ParseComplaints(message)
		if err != nil {
			return refuseWithoutTLS(connection, ErrNotStartTLS)
		}
		return fmt.Errorf("the peer refused: %w", pcErrs[0].Code)
	default:
		return refuseWithoutTLS(connection, ErrNotStartTLS)
	}
}

// readOneMessage reads exactly one message, because the bytes after it belong to the TLS handshake.
func readOneMessage(connection net.Conn) ([]byte, error) {
	header := make([]byte, headerLen)
	if _, err := io.ReadFull(connection, header); err != nil {
		return nil, err
	}

	data := make([]byte, max(lengthField(header), headerLen))
	copy(data, header)
	_, err := io.ReadFull(connection, data[headerLen:])
	return data, err
}

// refuseWithoutTLS sends a PCErr to a peer that does not start TLS, and returns the error to report.
func refuseWithoutTLS(connection net.Conn, code ErrorCode) error {
	_ = write(connection, sessionPCErr(code).Append(nil)) // the connection is closed either way
	return fmt.Errorf("the peer does not start it: %w", code)
}
