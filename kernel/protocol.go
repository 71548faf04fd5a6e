package kernel

// This file is about Options.Protocol.
//
// The protocol is not part of a route's identity. So when it changes, each route of the former
// protocol is replaced where it stands, and no packet is lost.

// usesGroups reports whether routes may share nexthop groups. A protocol other than ospf is chosen
// so that another daemon resolves its routes over ours, and no group is safe then:
//
//   - zebra 8.4 ignores a route on a resilient group, or on any group with an ID of 250,000,000 or more;
//   - it takes a group with a lower ID for its own: it undoes a replacement, and a deletion too;
//   - BIRD 2.0 takes a group's backup for one more next hop, and a group without one loses all its
//     routes with the carrier.
//
// Our nexthop objects thus always have protocol ospf.
func (o *Options) usesGroups() bool {
	return o.ShareFrom > 0 && o.protocol() == ProtocolOSPF
}

// Inherit says that an earlier run has left routes with another protocol than Options.Protocol, and
// with these metrics. The FIB replaces or deletes them like its own. Inherit must be called before Run.
func (f *FIB) Inherit(protocol Protocol, metrics []Metric) {
	for _, metric := range metrics {
		former := f.options
		former.Protocol = protocol
		former.Metric = metric
		former.OtherMetrics = nil
		f.previousOptions = append(f.previousOptions, former)
	}
}

// mayHaveFormerProtocol reports whether the kernel may have routes of ours with another protocol.
func (f *FIB) mayHaveFormerProtocol() bool {
	for i := range f.previousOptions {
		if f.previousOptions[i].protocol() != f.options.protocol() {
			return true
		}
	}
	return false
}
