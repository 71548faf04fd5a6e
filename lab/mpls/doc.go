// Package mpls tests label switching, in a virtual machine if this kernel lacks it.
package mpls
