// Package vrf tests several agents in the VRFs of one router. Its tests run under QEMU if this kernel
// has no VRFs; see package vm.
package vrf
