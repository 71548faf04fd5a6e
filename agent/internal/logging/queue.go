package logging

import (
	"fmt"
	"sync/atomic"
)

const (
	queueLen      = 1024
	linesLostLine = `{"level":"warn","lines":%d,"message":"the log was too slow, and lines were lost"}` + "\n"
)

// lineQueue stands between the protocol loops and a reader that may block.
// When it is full it drops lines, and later reports how many.
type lineQueue struct {
	lines chan []byte
	lost  atomic.Uint64
}

func newLineQueue() *lineQueue {
	return &lineQueue{lines: make(chan []byte, queueLen)}
}

// put never blocks.
func (q *lineQueue) put(line []byte) {
	select {
	case q.lines <- line:
	default:
		q.lost.Add(1)
	}
}

// drain writes lines until end is closed, and then those that are still queued.
func (q *lineQueue) drain(end <-chan struct{}, write func([]byte)) {
	for {
		select {
		case line := <-q.lines:
			write(line)
			if lost := q.lost.Swap(0); lost > 0 {
				write(fmt.Appendf(nil, linesLostLine, lost))
			}
		case <-end:
			for range len(q.lines) {
				write(<-q.lines)
			}
			return
		}
	}
}
