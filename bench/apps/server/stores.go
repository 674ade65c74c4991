package main

import (
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"path/filepath"

	"github.com/alicebob/miniredis/v2"
	"github.com/gcrlock/gcrlock/bench/apps/internal/drive"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/util"
	bolt "go.etcd.io/bbolt"
)

const (
	keys, valueSize = 10_000, 100

	// lookupsPerRequest is enough for the store, and not net/http, to take most of the time.
	lookupsPerRequest = 500
)

// A lookup reads one key from a store.
type lookup func(n uint64) error

func key(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// overHTTP serves a library with a request that looks up many random keys.
func overHTTP(open func(dir string) lookup) store {
	return func(dir, site string) string {
		lookUp := open(dir)
		http.HandleFunc("/heavy", func(w http.ResponseWriter, _ *http.Request) {
			for range lookupsPerRequest {
				if err := lookUp(rand.Uint64N(keys)); err != nil {
					http.Error(w, err.Error(), http.StatusInternalServerError)
					return
				}
			}
			io.WriteString(w, "ok")
		})
		return site + "/heavy"
	}
}

// openBolt makes each lookup a read transaction, which takes three of the database's locks.
func openBolt(dir string) lookup {
	name := []byte("bucket")
	db, err := bolt.Open(filepath.Join(dir, "bolt.db"), 0o600, &bolt.Options{NoSync: true})
	drive.Check(err)
	drive.Check(db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucket(name)
		for n := uint64(0); n < keys && err == nil; n++ {
			err = bucket.Put(key(n), make([]byte, valueSize))
		}
		return err
	}))
	return func(n uint64) error {
		return db.View(func(tx *bolt.Tx) error {
			if tx.Bucket(name).Get(key(n)) == nil {
				return errors.New("a key is missing")
			}
			return nil
		})
	}
}

// openLevelDB compacts the database, so that lookups go through its caches and start no compaction.
func openLevelDB(dir string) lookup {
	db, err := leveldb.OpenFile(dir, nil)
	drive.Check(err)
	for n := range uint64(keys) {
		drive.Check(db.Put(key(n), make([]byte, valueSize), nil))
	}
	drive.Check(db.CompactRange(util.Range{}))
	return func(n uint64) error {
		_, err := db.Get(key(n), nil)
		return err
	}
}

// openLRU has room for four keys in five. A lookup that misses adds its key.
func openLRU(string) lookup {
	cache, err := lru.New[uint64, uint64](keys * 4 / 5)
	drive.Check(err)
	return func(n uint64) error {
		if _, ok := cache.Get(n); !ok {
			cache.Add(n, n)
		}
		return nil
	}
}

// startRedis needs no handler, because miniredis is a server already.
func startRedis(_, _ string) string {
	server, err := miniredis.Run()
	drive.Check(err)
	return "redis://" + server.Addr()
}
