package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Backup holds the LSAs of an earlier run, to save asking neighbors for them.
// It is never trusted: an LSA is taken from it only when a neighbor describes
// that very instance, and then with the neighbor's age. The zero value is empty.
type Backup struct {
	lsas    lsdb.DB
	expires mono.Time
}

// backupLifetime is how long a Router keeps a Backup for adjacencies to come up.
const backupLifetime = 2 * time.Minute

// Add copies in an LSA of an area, which does not matter for AS-wide types.
func (b *Backup) Add(area wire.AreaID, lsa wire.LSA) error {
	err := lsa.Validate()
	if err == nil {
		if lsa.Key().Type.ASWide() {
			area = 0
		}
		b.lsas.Put(lsdb.Scope(area), lsa, 0)
	}
	return err
}

// Len returns the number of LSAs.
func (b *Backup) Len() int { return b.lsas.Len() }

// UseBackup takes ownership of a Backup.
func (r *Router) UseBackup(backup *Backup, now time.Time) {
	r.setTime(now)
	r.backup, backup.expires = backup, r.now.Add(backupLifetime)
}

// restore reports whether the backup has answered a request in the neighbor's place.
func (n *neighbor) restore(key lsdb.Key, described wire.LSAHeader) bool {
	r := n.router
	if r.backup == nil || key.Type == wire.LSAOpaqueLink || !r.hasRoomFor(described, 0) {
		return false
	}
	slot, have := r.backup.lsas.Find(key)
	if !have {
		return false
	}
	lsa := r.backup.lsas.LSA(slot)
	stored := lsa.Header()
	r.backup.lsas.Remove(slot)
	if stored.Age = described.Age; stored != described {
		return false
	}
	update := wire.NewUpdate(r.scratch).Add(lsa, described.Age)
	r.scratch = update
	n.adoptLSA(key, wire.LSA(update[wire.UpdateFixedLen:]), false)
	r.totals.Restored++
	return true
}
