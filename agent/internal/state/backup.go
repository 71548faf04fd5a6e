package state

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"iter"
	"os"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// The file "database" is, in network byte order: the magic, a 32-bit version,
// records of a 32-bit area ID and an LSA, a record of zeros, and a CRC-32 of
// all before it.
const (
	backupFile    = "database"
	backupMagic   = "ospfteDB"
	backupVersion = 1
	recordHeadLen = 4 + wire.LSAHeaderLen
)

// SaveBackup replaces the backup, and returns its size.
func (d *Directory) SaveBackup(lsas iter.Seq[ospf.StoredLSA]) (size int, err error) {
	err = d.replace(backupFile, func(file *os.File) error {
		size, err = writeBackup(file, lsas)
		return err
	})
	return size, err
}

func writeBackup(out io.Writer, lsas iter.Seq[ospf.StoredLSA]) (size int, err error) {
	sum := crc32.NewIEEE()
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), 64<<10)
	write := func(data []byte) { // an error sticks, and comes out in Flush
		written, _ := buffered.Write(data)
		size += written
	}
	write(binary.BigEndian.AppendUint32([]byte(backupMagic), backupVersion))
	var area [4]byte
	for lsa := range lsas {
		if lsa.Age < wire.MaxAge && lsa.Type != wire.LSAOpaqueLink {
			binary.BigEndian.PutUint32(area[:], uint32(lsa.Area))
			write(area[:])
			write(lsa.Raw)
		}
	}
	write(make([]byte, recordHeadLen))
	if err = buffered.Flush(); err == nil {
		_, err = out.Write(sum.Sum(nil))
	}
	return size + sum.Size(), err
}

// Backup reads the backup, if there is one. It refuses more than limit bytes of LSAs.
func (d *Directory) Backup(limit int) (*ospf.Backup, error) {
	file, err := os.Open(d.path(backupFile))
	if errors.Is(err, fs.ErrNotExist) {
		return &ospf.Backup{}, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	backup, err := readBackup(file, limit)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", file.Name(), err)
	}
	return backup, nil
}

var errDamaged = errors.New("it is damaged")

func readBackup(in io.Reader, limit int) (*ospf.Backup, error) {
	sum, buffered := crc32.NewIEEE(), bufio.NewReaderSize(in, 64<<10)
	source, record := io.TeeReader(buffered, sum), make([]byte, 4+1<<16)
	head := record[:len(backupMagic)+4]
	if _, err := io.ReadFull(source, head); err != nil || string(head[:len(backupMagic)]) != backupMagic {
		return nil, errDamaged
	}
	if binary.BigEndian.Uint32(head[len(backupMagic):]) != backupVersion {
		return nil, ErrNewerFormat
	}
	for backup := new(ospf.Backup); limit >= 0; {
		if _, err := io.ReadFull(source, record[:recordHeadLen]); err != nil {
			return nil, errDamaged
		}
		length := wire.LSA(record[4:]).Len()
		if length == 0 {
			if _, err := io.ReadFull(buffered, record[:4]); err != nil || binary.BigEndian.Uint32(record) != sum.Sum32() {
				return nil, errDamaged
			}
			return backup, nil
		}
		if _, err := io.ReadFull(source, record[recordHeadLen:max(4+length, recordHeadLen)]); err != nil ||
			backup.Add(wire.AreaID(binary.BigEndian.Uint32(record)), record[4:4+length]) != nil {
			return nil, errDamaged
		}
		limit -= length
	}
	return nil, errors.New("it is larger than the database may be")
}
