package vrf

import (
	"testing"

	"ospfte/lab/netlab"
)

func TestDoctorMindsOnlyTheOSPFDaemonsOfItsVRF(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	us := newRouter(lab, "us")
	addVRF(lab, us, "red", 10)
	addVRF(lab, us, "blue", 20)
	us.FRR("", "router ospf vrf blue\n ospf router-id 10.254.0.2\n")

	// No agent runs, which is a problem in each VRF.
	wantCLI(t, us, "--vrf blue doctor", 1, "also speaks OSPF")
	wantCLI(t, us, "--vrf red doctor", 1, "none speaks OSPF")
	wantCLI(t, us, "doctor", 1, "none speaks OSPF")
}
