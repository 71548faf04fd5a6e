package state

import (
	"net/netip"

	"ospfte/kernel"
)

const (
	runFile    = "running.json"
	runVersion = 1
)

// Run is the file running.json. It exists from an agent's start until its clean
// stop, so finding it means that routes and adjacencies may have outlived a process.
type Run struct {
	Version  int        `json:"version"`
	Kernel   string     `json:"kernel"` // the boot and the network namespace
	RouterID netip.Addr `json:"router_id"`
	Planned  bool       `json:"planned"` // the agent ended in order to restart
	// Metrics are the kernel metrics of its routes, by which the next run finds them even if its own differ.
	Metrics []kernel.Metric `json:"kernel_metrics,omitempty"`
	// Protocol is that of its routes. A file without one stands for ospf.
	Protocol kernel.Protocol `json:"kernel_protocol,omitempty"`
	// Table and ClassTables are those of its routes. A file of an early release lacks them.
	Table       kernel.Table `json:"kernel_table,omitempty"`
	ClassTables kernel.Table `json:"kernel_class_tables,omitempty"`
	// Leftovers are routes of earlier configurations that it may not have replaced yet.
	Leftovers []Routes `json:"kernel_leftovers,omitempty"`
}

// Routes is the stored form of a kernel.Placement.
type Routes struct {
	Protocol    kernel.Protocol `json:"protocol"`
	Table       kernel.Table    `json:"table"`
	ClassTables kernel.Table    `json:"class_tables"`
	Metrics     []kernel.Metric `json:"metrics"`
}

// SharesKernel reports whether an earlier run had the same boot and network namespace, so that its
// routes are still there.
func (r Run) SharesKernel(last Run) bool {
	return last.Version == runVersion && last.Kernel != "" && last.Kernel == r.Kernel
}

// Continues reports whether an earlier run was the same router on the same kernel.
func (r Run) Continues(last Run) bool {
	return r.SharesKernel(last) && last.RouterID == r.RouterID
}

// LastRun returns the zero Run if the last one stopped cleanly.
func (d *Directory) LastRun() (Run, error) { return readJSON[Run](d, runFile, runVersion) }

// SaveRun replaces the stored Run.
func (d *Directory) SaveRun(run Run) error {
	run.Version = runVersion
	return writeJSON(d, runFile, run)
}

// EndRun records a clean stop.
func (d *Directory) EndRun() error { return d.remove(runFile) }
