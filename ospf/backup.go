package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Backup is the saved database of an earlier run, which saves requesting its LSAs from neighbors.
// It is never trusted: an LSA is taken from it only when a neighbor describes exactly that
// instance, and then with the neighbor's age. The zero value is empty.
type Backup struct {
	lsas    lsdb.DB
	expires mono.Time
}

// backupLifetime is how long a Router keeps a Backup, for its adjacencies to come up.
const backupLifetime = 2 * time.Minute

// Add validates an LSA and stores a copy. The area is ignored for AS-wide types.
func (b *Backup) Add(area wire.AreaID, lsa wire.LSA) error {
	if err := lsa.Validate(); err != nil {
		return err
	}
	if lsa.Key().Type.ASWide() {
		area = 0
	}
	b.lsas.Put(lsdb.Scope(area), lsa, 0)
	return nil
}

// Len returns the number of LSAs.
func (b *Backup) Len() int { return b.lsas.Len() }

// UseBackup takes ownership of a Backup.
func (r *Router) UseBackup(backup *Backup, now time.Time) {
	r.setTime(now)
	backup.expires = r.now.Add(backupLifetime)
	r.backup = backup
}

func (r *Router) expireBackup() {
	if r.backup != nil && r.backup.expires <= r.now {
		r.backup = nil
	}
}

// restoreFromBackup installs a described LSA from the backup, as if the neighbor had sent it on
// request. It reports false if the LSA must be requested after all.
func (n *neighbor) restoreFromBackup(key lsdb.Key, described wire.LSAHeader) bool {
	r := n.router
	// The scope of a link-local LSA means nothing in another run.
	if r.backup == nil || key.Type == wire.LSAOpaqueLink || !r.hasRoomFor(described, 0) {
		return false
	}
	slot, found := r.backup.lsas.Find(key)
	if !found {
		return false
	}
	saved := r.backup.lsas.LSA(slot)
	r.backup.lsas.Remove(slot) // the bytes stay valid

	// Apart from the age, the headers must be identical.
	header := saved.Header()
	header.Age = described.Age
	if header != described {
		return false
	}

	// Adding the LSA to an Update makes a copy that has the described age.
	r.scratch = wire.NewUpdate(r.scratch).Add(saved, described.Age)
	lsa := wire.LSA(r.scratch[wire.UpdateFixedLen:])

	const byFlooding = false
	n.installAndFlood(key, lsa, byFlooding)
	r.totals.Restored++
	return true
}
