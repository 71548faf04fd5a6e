package frr

import "slices"

// nodeID names one of FRR's command nodes: the top level, or a kind of block.
type nodeID int

const (
	enableNode nodeID = iota // outside configuration mode
	configNode
	routerNode
	interfaceNode
	linkParamsNode
	routeMapNode
	keyChainNode
	keyNode
	bfdNode
	bfdProfileNode
	bfdPeerNode
	vrfNode
	otherRouterNode
	addressFamilyNode
	isisNode
	ldpNode
	ldpFamilyNode
	ldpInterfaceNode
	pathdNode
	otherNode
	nodes
)

// node is the commands of a kind of block.
type node struct {
	parent   nodeID
	commands []command
}

type grammar [nodes]node

// newGrammar is called for each import, so that a running agent spends no memory on the patterns.
func newGrammar() *grammar {
	g := &grammar{
		enableNode:        {enableNode, enableCommands()},
		configNode:        {enableNode, slices.Concat(configCommands(), listCommands(), otherConfigCommands())},
		routerNode:        {configNode, routerCommands()},
		interfaceNode:     {configNode, interfaceCommands()},
		linkParamsNode:    {interfaceNode, linkParamsCommands()},
		routeMapNode:      {configNode, routeMapCommands()},
		keyChainNode:      {configNode, keyChainCommands()},
		keyNode:           {keyChainNode, slices.Concat(keyChainCommands(), keyCommands())},
		bfdNode:           {configNode, bfdCommands()},
		bfdProfileNode:    {bfdNode, bfdProfileCommands()},
		bfdPeerNode:       {bfdNode, []command{on(`[no] profile name:WORD`, ignore)}},
		vrfNode:           {configNode, vrfCommands()},
		otherRouterNode:   {configNode, otherRouterCommands()},
		addressFamilyNode: {otherRouterNode, addressFamilyCommands()},
		isisNode:          {configNode, isisCommands()},
		ldpNode:           {configNode, ldpCommands()},
		ldpFamilyNode:     {ldpNode, ldpFamilyCommands()},
		ldpInterfaceNode:  {ldpFamilyNode, nil},
		pathdNode:         {configNode, pathdCommands()},
		otherNode:         {configNode, []command{outline("", `ipv6 <distribute-list|access-class>`)}},
	}

	parser := newPatternParser()
	for id := range nodes {
		n := &g[id]
		if id != enableNode {
			n.commands = append(n.commands, commonCommands()...)
		}
		for i := range n.commands {
			c := &n.commands[i]
			for _, form := range c.forms {
				c.patterns = append(c.patterns, parser.parse(form))
			}
		}
	}
	return g
}

// lookUp finds a statement's command, and the node that has it. Like vtysh, it goes on to the parent
// node if the statement is unknown in a node, but not if it is incomplete or ambiguous there.
func (g *grammar) lookUp(words []string, current nodeID) (reading, nodeID, outcome) {
	failure := unknown
	for t := range tiers {
		id := current
		found, result := match(words, g[id].commands, t)
		for result == unknown && id > configNode {
			id = g[id].parent
			found, result = match(words, g[id].commands, t)
		}

		switch {
		case t == outlineTier:
			// Two outlines may fit a line, which is then another daemon's either way. But an outline
			// that fits only by an abbreviation must not hide a misplaced line of OSPF's.
			isMisplaced := found.isAbbreviated() && g.isKnownInOSPFBlock(words)
			if result >= ambiguous && !isMisplaced {
				return found, id, matched
			}
		case result >= ambiguous:
			return found, id, result
		default:
			failure = max(failure, result)
		}
	}
	return reading{}, current, failure
}

// isKnownInOSPFBlock reports whether a statement would be read in one of the blocks that we translate.
func (g *grammar) isKnownInOSPFBlock(words []string) bool {
	for _, id := range []nodeID{routerNode, interfaceNode, linkParamsNode, routeMapNode} {
		if _, result := match(words, g[id].commands, frr8Tier); result >= ambiguous {
			return true
		}
	}
	return false
}
