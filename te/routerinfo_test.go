package te

import (
	"bytes"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

var otherTLVs = wire.TLV{Type: 8, Value: []byte{0}}.Append(nil)

func TestOnlyWhatATEDUsesRebuildsIt(t *testing.T) {
	plain := routerInfo{}.body()
	withPCE := routerInfo{pce: PCE{Address: 9}}.body()
	for _, scope := range []wire.LSAType{wire.LSAOpaqueArea, wire.LSAOpaqueAS} {
		var database Database
		for _, step := range []struct {
			name    string
			id      Addr
			body    []byte
			affects bool
		}{
			{"only other TLVs", routerInfoLSAID, append(plain, otherTLVs...), false},
			{"a PCE", routerInfoLSAID, withPCE, true},
			{"other TLVs besides", routerInfoLSAID, append(withPCE, otherTLVs...), false},
			{"an Extended Prefix LSA", wire.OpaqueID(7, 1), otherTLVs, false},
			{"an Extended Link LSA", wire.OpaqueID(8, 1), otherTLVs, false},
			{"no more PCE", routerInfoLSAID, plain, true},
		} {
			if got := database.Apply([]ospf.Change{change(scope, step.id, 2, step.body)}, ignore); got != step.affects {
				t.Errorf("%v with %s: affects the TEDs is %t", scope, step.name, got)
			}
		}
	}
}

func TestOtherTLVsShareTheRouterInformationLSA(t *testing.T) {
	var advertiser Advertiser
	attachments := []ospf.Attachment{{RouterLink: pointToPoint}}
	update := func(settings Settings) ospf.Origination {
		t.Helper()
		originations := advertiser.Update(settings, attachments, time.Time{})
		if len(originations) != 1 || originations[0].ID != routerInfoLSAID {
			t.Fatalf("got %+v, want the Router Information LSA", originations)
		}
		return originations[0]
	}

	if got := update(Settings{RSVP: true}); got.NeedsSPF {
		t.Error("without other TLVs, it asks for SPF")
	}
	got := update(Settings{RSVP: true, RouterInfoTLVs: otherTLVs})
	if !bytes.HasSuffix(got.Body, otherTLVs) || !parseRouterInfo(got.Body).rsvpCapable || !got.NeedsSPF {
		t.Errorf("with both, got %+v", got)
	}
	if got := update(Settings{RouterInfoTLVs: otherTLVs}); !bytes.HasSuffix(got.Body, otherTLVs) || got.NeedsSPF {
		t.Errorf("with only the other TLVs, which are unchanged, got %+v", got)
	}
	advertiser.Forget()
	if got := update(Settings{RouterInfoTLVs: otherTLVs}); !got.NeedsSPF {
		t.Errorf("after Forget, got %+v", got)
	}
	if got := update(Settings{}); got.Body != nil || got.NeedsSPF {
		t.Errorf("with nothing, got %+v", got)
	}
}
