package pcep

import "cmp"

// Diversity is the flags of an SVEC object (RFC 5440 7.13.2).
type Diversity uint32

// What the paths of a Set must not share.
const (
	LinkDiverse Diversity = 1 << iota
	NodeDiverse
	RiskDiverse
)

// Set is an SVEC object with what follows it: requests to be computed together.
type Set struct {
	Requests  []RequestID
	Diversity Diversity
	Goal
	// Fault is set in a decoded set whose requests must be refused.
	Fault ErrorCode
}

// Batch is the content of a PCReq. A set's requests may come in later ones.
type Batch struct {
	Sets     []Set
	Requests []Request
}

// Messages builds as many PCReqs as it takes.
func (b Batch) Messages() []Message {
	return pack(MessageRequest, b.Sets, len(b.Requests), func(i int) []Object { return b.Requests[i].objects() })
}

// pack puts the sets ahead of the first list, and never splits a list.
func pack(kind MessageType, sets []Set, count int, list func(int) []Object) []Message {
	current := Message{Type: kind}
	for _, set := range sets {
		words := []uint32{uint32(set.Diversity)}
		for _, id := range set.Requests {
			words = append(words, uint32(id))
		}
		current.Objects = set.appendMetrics(set.appendObjective(append(current.Objects, newObject(ClassSVEC, kind == MessageRequest, words...))))
	}
	var messages []Message
	for i, length := 0, current.Len(); i < count; i++ {
		next := Message{kind, list(i)}
		if length += next.Len() - headerLen; length > MaxMessageLen && i > 0 {
			messages, current, length = append(messages, current), next, next.Len()
		} else {
			current.Objects = append(current.Objects, next.Objects...)
		}
	}
	return append(messages, current)
}

// fixedLens are the least that the bodies of the classes that we read hold.
var fixedLens = map[Class]int{
	ClassRP: 8, ClassNoPath: 4, ClassEndPoints: 8, ClassBandwidth: 4, ClassMetric: 8, ClassLSPA: 16, ClassSVEC: 4,
	ClassNotification: 4, ClassXRO: 4, ClassObjective: 4,
}

func checkLengths(message Message) error {
	for _, object := range message.Objects {
		if err := object.need(fixedLens[object.Class]); err != nil && (object.Type == 1 || object.Class == ClassRP) {
			return err
		}
	}
	return nil
}

// unpack cuts a message into its sets and a list of objects for each RP. The
// fault is that of objects that belong to neither.
func unpack(message Message) (sets []Set, lists [][]Object, fault ErrorCode, err error) {
	if err := checkLengths(message); err != nil {
		return nil, nil, fault, err
	}
	for _, object := range message.Objects {
		switch {
		case object.Class == ClassRP:
			lists = append(lists, []Object{object})
		case len(lists) > 0:
			lists[len(lists)-1] = append(lists[len(lists)-1], object)
		case object.is(ClassSVEC):
			set := Set{Diversity: Diversity(object.word(0)) & (LinkDiverse | NodeDiverse | RiskDiverse)}
			for i := 1; i < len(object.Body)/4; i++ {
				set.Requests = append(set.Requests, RequestID(object.word(i)))
			}
			sets = append(sets, set)
		case len(sets) == 0:
			fault = cmp.Or(fault, unhandled(object))
		default:
			if set := &sets[len(sets)-1]; !set.take(object) {
				set.Fault = cmp.Or(set.Fault, unhandled(object))
			}
		}
	}
	return sets, lists, fault, nil
}

// ParseBatch decodes a PCReq. The error is ErrMissingRP, or says that the message is malformed.
func ParseBatch(message Message) (Batch, error) {
	sets, lists, fault, err := unpack(message)
	if err == nil && len(lists) == 0 {
		err = ErrMissingRP
	}
	batch := Batch{Sets: sets, Requests: make([]Request, len(lists))}
	for i := 0; i < len(lists) && err == nil; i++ {
		batch.Requests[i], err = parseRequest(lists[i])
		batch.Requests[i].blame(fault)
	}
	return batch, err
}
