package state

import (
	"bufio"
	"bytes"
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

	versionLen    = 4
	areaLen       = 4
	recordHeadLen = areaLen + wire.LSAHeaderLen
	maxLSALen     = 1 << 16
	ioBufferLen   = 64 << 10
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
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), ioBufferLen)
	write := func(data []byte) { // an error sticks, and comes out in Flush
		written, _ := buffered.Write(data)
		size += written
	}
	write(binary.BigEndian.AppendUint32([]byte(backupMagic), backupVersion))
	var area [areaLen]byte
	for lsa := range lsas {
		// A record has no place for the interface that a link-local LSA belongs to.
		if lsa.Age >= wire.MaxAge || lsa.Type == wire.LSAOpaqueLink {
			continue
		}
		binary.BigEndian.PutUint32(area[:], uint32(lsa.Area))
		write(area[:])
		write(lsa.Raw)
	}
	write(make([]byte, recordHeadLen))

	err = buffered.Flush()
	if err == nil {
		_, err = out.Write(sum.Sum(nil))
	}
	return size + sum.Size(), err
}

// Backup reads the backup, if there is one. It refuses more than limit bytes of LSAs.
func (d *Directory) Backup(limit int) (*ospf.Backup, error) {
	file, err := os.Open(d.path(backupFile))
	if errors.Is(err, fs.ErrNotExist) {
		return &ospf.Backup{}, nil
	}
	if err != nil {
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
	sum := crc32.NewIEEE()
	buffered := bufio.NewReaderSize(in, ioBufferLen)
	summed := io.TeeReader(buffered, sum)
	if err := readBackupHeader(summed); err != nil {
		return nil, err
	}

	backup := new(ospf.Backup)
	record := make([]byte, areaLen+maxLSALen)
	for limit >= 0 {
		area, lsa, err := readRecord(summed, record)
		if err != nil {
			return nil, err
		}
		if len(lsa) == 0 {
			if !checksumFollows(buffered, sum.Sum32()) {
				return nil, errDamaged
			}
			return backup, nil
		}
		if err := backup.Add(area, lsa); err != nil {
			return nil, errDamaged
		}
		limit -= len(lsa)
	}
	return nil, errors.New("it is larger than the database may be")
}

func readBackupHeader(in io.Reader) error {
	header := make([]byte, len(backupMagic)+versionLen)
	if _, err := io.ReadFull(in, header); err != nil {
		return errDamaged
	}
	version, isBackup := bytes.CutPrefix(header, []byte(backupMagic))
	if !isBackup {
		return errDamaged
	}
	if binary.BigEndian.Uint32(version) != backupVersion {
		return ErrNewerFormat
	}
	return nil
}

// readRecord reads one record into a buffer. The LSA of the last record is empty.
func readRecord(in io.Reader, buffer []byte) (wire.AreaID, wire.LSA, error) {
	if _, err := io.ReadFull(in, buffer[:recordHeadLen]); err != nil {
		return 0, nil, errDamaged
	}
	end := areaLen + wire.LSA(buffer[areaLen:]).Len()
	if end > recordHeadLen {
		if _, err := io.ReadFull(in, buffer[recordHeadLen:end]); err != nil {
			return 0, nil, errDamaged
		}
	}
	return wire.AreaID(binary.BigEndian.Uint32(buffer)), buffer[areaLen:end], nil
}

func checksumFollows(in io.Reader, want uint32) bool {
	var stored uint32
	err := binary.Read(in, binary.BigEndian, &stored)
	return err == nil && stored == want
}
