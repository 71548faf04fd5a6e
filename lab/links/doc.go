// Package links tests OSPF and the QoS classes on WireGuard, GRE, bonds and VLANs, beside FRR. It runs
// in a virtual machine if this kernel lacks them. All routers keep their default timers.
package links
