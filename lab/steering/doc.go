// Package steering tests what the agent promises about QoS classes and tunnels on a router that has
// other owners' rules, marks and routes.
//
// The tests run twice: on this kernel, and in the guest of lab/vm. Before Linux 6.12 the agent steers
// by marks, and since then by DSCP.
package steering
