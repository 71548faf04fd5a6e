package corpus

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"ospfte/agent/pce"
	"ospfte/pcc/pcep"
)

var classNames = map[pcep.Class]string{
	1: "OPEN", 2: "RP", 3: "NO-PATH", 4: "END-POINTS", 5: "BANDWIDTH", 6: "METRIC", 7: "ERO", 8: "RRO", 9: "LSPA", 10: "IRO", 11: "SVEC",
	12: "NOTIFICATION", 13: "ERROR", 14: "LOAD-BALANCING", 15: "CLOSE", 17: "XRO", 21: "OF", 24: "GC", 32: "LSP", 33: "SRP",
}

func TestPCEPVectorsHoldWhatTheirSourcesSay(t *testing.T) {
	for _, file := range Files(t, "pcep") {
		var (
			message pcep.Message
			err     error
		)
		if strings.Contains(file.Holds, "object only") {
			message.Objects, err = pcep.ParseObjects(file.Data)
		} else if message, _, err = pcep.ParseMessage(file.Data); !bytes.Equal(message.Append(nil), file.Data) {
			t.Errorf("%s encodes differently", file.Name)
		}
		var names []string
		for _, object := range message.Objects {
			names = append(names, classNames[object.Class])
		}
		want := regexp.MustCompile(`^.*: |\(.*?\)`).ReplaceAllString(file.Holds, "")
		if got := strings.Join(names, " "); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", file.Name, got, err, want)
		}
		switch message.Type {
		case pcep.MessageOpen:
			_, err = pcep.ParseOpen(message)
		case pcep.MessageRequest:
			err = checkAnswer(file.Name, message)
		case pcep.MessageReply:
			_, err = pcep.ParseAnswers(message)
		case pcep.MessageNotification:
			_, err = pcep.ParseNotices(message)
		case pcep.MessageError:
			_, err = pcep.ParseComplaints(message)
		default:
		}
		if err != nil {
			t.Errorf("%s: %v", file.Name, err)
		}
	}
}

// refusals are the errors that the corpus's requests call for.
var refusals = map[string]pcep.ErrorCode{"PCReq.5.bin": pcep.ErrUnknownClass} // it requires a GC object, of RFC 5557

func checkAnswer(name string, message pcep.Message) error {
	batch, err := pcep.ParseBatch(message)
	if err != nil {
		return err
	}
	if _, fault := pce.Answer(nil, batch, pce.DefaultPolicy()); fault != refusals[name] {
		return fmt.Errorf("the PCE answers with %w", fault)
	}
	return nil
}
