package workload

import "sync"

// The Wicked workload models Kyoto Cabinet's "kccachetest wicked": an in-memory
// cache database in 16 slots, each a hash table with an LRU list behind a lock of
// its own, under random operations on random keys.
const (
	cacheSlots   = 16
	longestValue = 64
)

type cacheSlot struct {
	lock     sync.Locker
	records  map[uint64]*record
	lru      record // sentinel: next is the oldest
	capacity int
	_        pad
}

type record struct {
	prev, next *record
	key        uint64
	value      []byte
}

func newCacheSlot(lock sync.Locker, capacity int) *cacheSlot {
	s := &cacheSlot{lock: lock, records: make(map[uint64]*record, capacity), capacity: capacity}
	s.lru.prev, s.lru.next = &s.lru, &s.lru
	return s
}

func (r *run) setUpWicked() error {
	var slots [cacheSlots]*cacheSlot
	for i := range slots {
		lock, err := r.newLock()
		if err != nil {
			return err
		}
		slots[i] = newCacheSlot(lock, r.Keys/cacheSlots/2+1)
	}
	var filler [longestValue]byte
	for key := range uint64(r.Keys / 2) {
		slots[key%cacheSlots].apply(opSet, key, filler[:key%longestValue])
	}
	r.op = func(w *worker) {
		key, choice := w.next()%uint64(r.Keys), w.next()
		slot := slots[key%cacheSlots]
		slot.lock.Lock()
		slot.apply(cacheOp(choice%uint64(cacheOps)), key, filler[:choice>>32%longestValue])
		slot.lock.Unlock()
	}
	return nil
}

type cacheOp int

const (
	opSet cacheOp = iota
	opAdd
	opReplace
	opAppend
	opRemove
	opGet
	opCheck
	cacheOps
)

// apply does one operation, and returns the record that it leaves under key.
func (s *cacheSlot) apply(op cacheOp, key uint64, value []byte) *record {
	rec := s.records[key]
	switch {
	case rec == nil && (op == opSet || op == opAdd || op == opAppend):
		if len(s.records) == s.capacity {
			s.drop(s.lru.next)
		}
		rec = &record{key: key, value: append([]byte(nil), value...)}
		s.records[key] = rec
	case rec == nil || op == opCheck:
		return rec
	case op == opRemove:
		s.drop(rec)
		return nil
	default:
		rec.unlink()
		if op == opSet || op == opReplace {
			rec.value = append(rec.value[:0], value...)
		} else if op == opAppend {
			rec.value = append(rec.value, value...)
		}
	}
	rec.prev, rec.next = s.lru.prev, &s.lru
	rec.prev.next, s.lru.prev = rec, rec
	return rec
}

func (s *cacheSlot) drop(rec *record) {
	rec.unlink()
	delete(s.records, rec.key)
}

func (r *record) unlink() { r.prev.next, r.next.prev = r.next, r.prev }
