// Leveldb is db_bench's readrandom on goleveldb, for a fixed time.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"

	"github.com/gcrlock/gcrlock/bench/apps/internal/drive"
	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/util"
)

// The sizes are db_bench's.
const keyRange, valueSize = 1_000_000, 100

func key(n uint64) []byte { return fmt.Appendf(nil, "%016d", n) }

func main() {
	dir := flag.String("db", "", "directory of the database")
	keys := flag.Int("fill", -1, "write this many keys and stop")
	flag.Parse()
	db, err := leveldb.OpenFile(*dir, nil)
	drive.Check(err)
	defer db.Close()
	if *keys >= 0 {
		fill(db, *keys)
		return
	}
	drive.Run(false, func(random uint64) {
		if _, err := db.Get(key(random%keyRange), nil); !errors.Is(err, leveldb.ErrNotFound) {
			drive.Check(err)
		}
	})
}

// fill writes values that compress by half, and compacts, so that reads start no compaction.
func fill(db *leveldb.DB, keys int) {
	random, value := rand.NewChaCha8([32]byte{}), make([]byte, valueSize)
	for n := range uint64(keys) {
		random.Read(value[:valueSize/2])
		drive.Check(db.Put(key(n), value, nil))
	}
	drive.Check(db.CompactRange(util.Range{}))
}
