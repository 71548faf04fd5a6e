package interop

import (
	"fmt"
	"strings"
	"testing"
)

// awaitKernel waits until "ip route" shows a text for a prefix, or does not.
func (n *network) awaitKernel(r *router, prefix, text string, want bool) {
	n.Helper()
	n.Await(fmt.Sprintf("%q in the route to %s: %v", text, prefix, want), func() error {
		if got := r.Run("ip", "route", "show", "exact", prefix); strings.Contains(got, text) != want {
			return fmt.Errorf("it is %q", got)
		}
		return nil
	})
}

func TestFloatingRoutesLoseToOSPF(t *testing.T) {
	n := &network{Lab: newLab(t)}
	modem, inner, exit := n.first("modem"), n.second("inner"), n.second("exit")
	toModem, fromModem := n.link(modem, inner, 0)
	_, toExit := n.link(inner, exit, 0)
	n.outside(modem, "192.0.2.1/24")
	n.outside(exit, "198.51.100.1/24")
	modem.Run("ip", "route", "add", "default", "via", "192.0.2.9", "metric", "250")
	exit.Run("ip", "route", "add", "default", "via", "198.51.100.9")
	modem.exports = []export{{from: "static", metric: 20, kind: 2}}
	modem.defaultRoute = &export{metric: 1, kind: 2} // better than the exit's, and yet a last resort
	exit.defaultRoute = &export{metric: 10, kind: 2}
	n.start()

	modem.AwaitRoute("0.0.0.0/0", via(fromModem))
	inner.AwaitRoute("0.0.0.0/0", via(toExit))
	modem.Run("ip", "route", "add", "blackhole", exit.Host(), "metric", "250")
	modem.Run("ip", "route", "add", "blackhole", "203.0.113.0/24", "metric", "250")
	inner.AwaitRoute("203.0.113.0/24", via(toModem)) // so the agent has seen the first blackhole route too
	modem.AwaitPing(exit.ID)

	toExit.Down()
	n.wantRoutes(inner, map[string]string{"0.0.0.0/0": via(toModem), exit.Host(): via(toModem)})
	modem.AwaitRoute("0.0.0.0/0", "")
	toExit.Up()
	n.wantRoutes(inner, map[string]string{"0.0.0.0/0": via(toExit), exit.Host(): via(toExit)})
	modem.AwaitRoute("0.0.0.0/0", via(fromModem))
}

func TestRedistributionRulesSummariesAndAConditionalDefault(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("them")
	n.lan(broadcast, 0, us, them)
	outside := n.outside(us, "192.0.2.1/24")
	n.start()
	for _, route := range []string{
		"20.0.1.0/24 via 192.0.2.9 proto bgp metric 33",
		"20.0.2.0/24 via 10.0.1.77 table 100",
		"20.0.3.0/24 via 10.0.1.77 table 101",
		"20.0.4.0/24 via 10.0.1.77 realm 7",
		"20.0.5.0/24 via 10.0.1.77",
		"prohibit 20.0.6.0/24 realm 7",
		"30.0.1.0/24 via 192.0.2.9 proto bgp metric 5",
		"30.0.2.0/24 via 192.0.2.9 proto bgp metric 6",
	} {
		us.Run("ip", strings.Fields("route add "+route)...)
	}
	us.agent.Reload(us.ourConfig() + fmt.Sprintf(`
[[redistribute]]
from = "kernel"
rule = [
  {action = "deny", match.type = "prohibit"},
  {match.interface = %q, match.metric = "1-99", set.metric = "kernel", set.tag = 64500},
  {match.table = 100, set.metric-type = 1, set.forwarding-address = false},
  {match.tag = 7},
]
[[summary-address]]
prefix = "30.0.0.0/16"
tag = 30
[default-route]
rule = {match.prefix = "20.0.1.0/24", match.protocol = "bgp", set.metric = 4}
`, outside.Name))

	const toUs = "10.0.1.1"
	n.wantRoutes(them, map[string]string{
		"20.0.1.0/24": toUs, "20.0.2.0/24": toUs, "20.0.3.0/24": "", "20.0.4.0/24": "10.0.1.77", "20.0.5.0/24": "", "20.0.6.0/24": "",
		"30.0.0.0/16": toUs, "30.0.1.0/24": "", "0.0.0.0/0": toUs,
	})
	n.awaitExternal(them, "20.0.1.0/24", 2, 33, 64500)
	n.awaitExternal(them, "20.0.2.0/24", 1, 20, 0)
	n.awaitExternal(them, "30.0.0.0/16", 2, 6, 30)
	n.awaitExternal(them, "0.0.0.0/0", 2, 4, 0)
	n.awaitKernel(us, "30.0.0.0/16", "blackhole", true)

	us.Run("ip", "route", "flush", "proto", "bgp")
	us.Run("ip", "route", "flush", "table", "100")
	n.wantRoutes(them, map[string]string{"20.0.2.0/24": "", "20.0.4.0/24": "10.0.1.77", "30.0.0.0/16": "", "0.0.0.0/0": ""})
	n.awaitKernel(us, "30.0.0.0/16", "blackhole", false)
	wantNoFlap(n.Lab, us.agent)
}

func TestImportRules(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, tagged, plain := n.first("us"), n.second("tagged"), n.second("plain")
	_, toTagged := n.link(us, tagged, 0)
	_, toPlain := n.link(us, plain, 0)
	tagged.exports = []export{{from: "static", metric: 20, kind: 2, tag: 666}}
	plain.exports = []export{{from: "static", metric: 20, kind: 2}}
	tagged.blackholes("192.0.2.0/24")
	plain.blackholes("198.51.100.0/24")
	n.start()
	all := map[string]string{"192.0.2.0/24": via(toTagged), "198.51.100.0/24": via(toPlain)}
	n.wantRoutes(us, all)

	us.agent.Reload(us.ourConfig() + `
[[kernel.import]]
action = "deny"
match.tag = 666
[[kernel.import]]
match.type = "external-2"
set.kernel-metric = 200
[[kernel.import]]
match.interface = "eth1"
`)
	n.wantRoutes(us, map[string]string{"192.0.2.0/24": "", tagged.Host(): "", plain.Host(): via(toPlain)})
	n.awaitKernel(us, "198.51.100.0/24", "metric 200", true)
	n.awaitKernel(us, "198.51.100.0/24", "metric 110", false)
	n.awaitKernel(us, plain.Host(), "metric 110", true)

	// The next run must find the routes at a metric that its own file does not name.
	us.agent.Rewrite(us.ourConfig())
	us.agent.MustCLI("restart")
	n.wantRoutes(us, all)
	n.awaitKernel(us, "198.51.100.0/24", "metric 200", false)
}
