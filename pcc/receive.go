package pcc

import (
	"cmp"
	"context"
	"errors"
	"time"

	"ospfte/pcc/pcep"
)

// maxOverload is the longest that a PCE counts as overloaded after one notification.
const maxOverload = 10 * time.Minute

var errCancelled = errors.New("the PCE has cancelled the request")

// receiveLoop handles the PCE's messages until the session ends, and returns why it ended.
func (p *peer) receiveLoop(ctx context.Context, conn *pcep.Conn) error {
	var unknownReplies pcep.Tally
	for message := range conn.Messages() {
		var err error
		switch message.Type {
		case pcep.MessageReply:
			err = p.handlePCRep(ctx, conn, message, &unknownReplies)
		case pcep.MessageError:
			err = p.handlePCErr(message)
		case pcep.MessageNotification:
			err = p.handlePCNtf(message)
		default: // a PCReq, which a PCC does not serve
			sendPCErr(ctx, conn, pcep.Complaint{Code: pcep.ErrCapability})
		}

		switch {
		case errors.Is(err, pcep.CloseUnknownRequests):
			return conn.Close(pcep.CloseUnknownRequests)
		case errors.Is(err, pcep.ErrMalformed):
			_ = conn.Close(pcep.CloseMalformed) // err says more than the reason for closing
			return err
		}
	}
	return conn.Close(pcep.CloseNoReason)
}

// handlePCRep delivers replies to the callers that wait for them. A reply to an unknown request
// gets a PCErr, and after too many the error is pcep.CloseUnknownRequests (RFC 5440 7.4.2).
func (p *peer) handlePCRep(ctx context.Context, conn *pcep.Conn, message pcep.Message, unknown *pcep.Tally) error {
	answers, err := pcep.ParseAnswers(message)
	if err != nil {
		return err
	}

	unknownIDs := p.deliver(answers)
	if len(unknownIDs) == 0 {
		return nil
	}

	sendPCErr(ctx, conn, pcep.Complaint{Requests: unknownIDs, Code: pcep.ErrUnknownRequest})
	tooMany := unknown.TooMany(time.Now())
	if tooMany {
		return pcep.CloseUnknownRequests
	}
	return nil
}

// handlePCErr fails the requests that a PCErr names.
func (p *peer) handlePCErr(message pcep.Message) error {
	pcErrs, err := pcep.ParseComplaints(message)
	for _, pcErr := range pcErrs { // those before a malformed object still count
		p.log.Warn().Err(pcErr.Code).Msg("the PCE reports an error")
		if len(pcErr.Requests) == 0 {
			p.countError(pcErr.Code)
		} else {
			p.failRequests(pcErr.Code, pcErr.Requests...)
		}
	}
	return err
}

// handlePCNtf handles the PCE's cancellations and overload notifications (RFC 5440 7.14).
func (p *peer) handlePCNtf(message pcep.Message) error {
	notifications, err := pcep.ParseNotices(message)
	for _, notification := range notifications { // those before a malformed object still count
		switch notification.Kind {
		case pcep.CancelledByPCE:
			p.failRequests(errCancelled, notification.Requests...)
		case pcep.Overloaded:
			duration := cmp.Or(notification.Duration, maxOverload)
			p.setOverloadEnd(time.Now().Add(min(duration, maxOverload)))
		case pcep.Recovered:
			p.setOverloadEnd(time.Time{})
		default: // other notifications are ignored
		}
	}
	return err
}

// sendPCErr ignores a failure to send. That means the session is ending, which receiveLoop notices.
func sendPCErr(ctx context.Context, conn *pcep.Conn, pcErr pcep.Complaint) {
	_ = conn.Send(ctx, pcErr.Messages()...)
}
