package kernel

import (
	"bytes"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/mdlayher/netlink"
)

// nftContents is what an nftables table of ours should have. Without chains there is no table.
type nftContents struct {
	sets   []*nftables.Set
	chains []nftChain
}

// nftChain is a chain with its rules. A chain that others jump to must come before them.
type nftChain struct {
	nftables.Chain
	rules []nftRule
}

// nftRule is a rule. Its comment must state every parameter, because rules are compared by that.
type nftRule struct {
	comment     string
	expressions []expr.Any
}

func (r nftRule) userData() []byte {
	return userdata.AppendString(nil, userdata.TypeComment, r.comment)
}

// comments returns a list that is equal for equal contents.
func (c nftContents) comments() []string {
	var comments []string
	for _, chain := range c.chains {
		comments = append(comments, chain.Name)
		for _, rule := range chain.rules {
			comments = append(comments, rule.comment)
		}
	}
	return comments
}

// nftTable is the record of one nftables table of ours. The zero value knows nothing of it.
type nftTable struct {
	known    bool
	comments []string // of the installed contents
}

// invalidate makes the next sync read the table.
func (t *nftTable) invalidate() {
	t.known = false
}

// sync leaves a table that is correct, and replaces any other in one transaction.
func (t *nftTable) sync(name string, wanted nftContents) error {
	comments := wanted.comments()
	if t.known && slices.Equal(t.comments, comments) {
		return nil
	}
	t.known = false

	conn, err := nftables.New(nftables.WithSockOptions(makeRoomForReplies))
	if err != nil {
		return err
	}
	table := nftTableNamed(name)
	if !wanted.isInstalled(conn, table) {
		if err := wanted.install(conn, table); err != nil {
			return err
		}
	}
	*t = nftTable{known: true, comments: comments}
	return nil
}

func nftTableNamed(name string) *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: name}
}

// makeRoomForReplies enlarges a socket's buffer. The kernel echoes and acknowledges every rule of a
// transaction before the library reads any reply.
func makeRoomForReplies(conn *netlink.Conn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, func(fd int) error {
		growReceiveBuffer(fd, netlinkReceiveBuffer)
		return nil
	})
}

func (c nftContents) isInstalled(conn *nftables.Conn, table *nftables.Table) bool {
	// An error means that there is no such table, or that the kernel has no nftables.
	found, err := conn.ListTableOfFamily(table.Name, table.Family)
	if len(c.chains) == 0 || err != nil {
		return len(c.chains) == 0 && err != nil
	}
	if isDormant := found.Flags != 0; isDormant {
		return false
	}

	sameComment := func(installed *nftables.Rule, wanted nftRule) bool {
		return bytes.Equal(installed.UserData, wanted.userData())
	}
	for _, chain := range c.chains {
		installed, _ := conn.GetRules(table, &chain.Chain) // a chain that cannot be read counts as empty
		if !slices.EqualFunc(installed, chain.rules, sameComment) || !acceptsByDefault(conn, table, chain.Name) {
			return false
		}
	}
	return true
}

func acceptsByDefault(conn *nftables.Conn, table *nftables.Table, name string) bool {
	chain, err := conn.ListChain(table, name)
	return err == nil && (chain.Policy == nil || *chain.Policy == nftables.ChainPolicyAccept)
}

func (c nftContents) install(conn *nftables.Conn, table *nftables.Table) error {
	// Deleting a table that does not exist would fail the transaction, so it is added first.
	conn.AddTable(table)
	conn.DelTable(table)
	if len(c.chains) > 0 {
		conn.AddTable(table)
	}
	for _, set := range c.sets {
		set.Table = table
		if err := conn.AddSet(set, nil); err != nil {
			return err
		}
	}
	for _, chain := range c.chains {
		chain.Table = table
		conn.AddChain(&chain.Chain)
		for _, rule := range chain.rules {
			conn.AddRule(&nftables.Rule{
				Table:    table,
				Chain:    &chain.Chain,
				UserData: rule.userData(),
				Exprs:    rule.expressions,
			})
		}
	}
	return conn.Flush()
}

// nftRegister is the register through which the expressions of a rule pass a value.
const nftRegister = 1

// nftBitwise returns the expression "register = register & mask ^ xor".
func nftBitwise(mask, xor []byte) *expr.Bitwise {
	return &expr.Bitwise{
		SourceRegister: nftRegister,
		DestRegister:   nftRegister,
		Len:            uint32(len(mask)),
		Mask:           mask,
		Xor:            xor,
	}
}

// nftEquals returns the expression that ends a rule unless the register has a value.
func nftEquals(value ...byte) *expr.Cmp {
	return &expr.Cmp{Register: nftRegister, Op: expr.CmpOpEq, Data: value}
}

// nftLoadHeader returns the expression that loads a field of the packet.
func nftLoadHeader(base expr.PayloadBase, offset, length uint32) *expr.Payload {
	return &expr.Payload{DestRegister: nftRegister, Base: base, Offset: offset, Len: length}
}

// nftHasDSCP returns the expressions of "ip dscp CLASS".
func nftHasDSCP(class Class) []expr.Any {
	return []expr.Any{
		nftLoadHeader(expr.PayloadBaseNetworkHeader, ipTOSOffset, 1),
		nftBitwise([]byte{dscpMask}, []byte{0}),
		nftEquals(class.tos()),
	}
}
