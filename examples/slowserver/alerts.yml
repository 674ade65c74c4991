groups:
  - name: gcrlock
    rules:
      # More than 1% of a lock's waits take over 100 ms.
      - alert: LockWaitsAreLong
        expr: histogram_quantile(0.99, sum by (lock, site, le) (rate(gcr_lock_wait_seconds_bucket[5m]))) > 0.1
        for: 10m

      # A goroutine has waited for over a second at every scrape. Or, if the waiters time out sooner than that, there are
      # always some, and none of them gets the lock.
      - alert: LockIsStuck
        expr: >
          gcr_lock_oldest_wait_seconds > 1
          or
          gcr_lock_oldest_wait_seconds > 0 and
          (gcr_lock_wait_seconds_count - gcr_lock_cancelled_waits_total)
            == (gcr_lock_wait_seconds_count offset 2m - gcr_lock_cancelled_waits_total offset 2m)
        for: 2m

      # Somebody switched a lock off, or all of them, and may have forgotten.
      - alert: LockIsSwitchedOff
        expr: gcr_all_locks_disabled > 0 or gcr_locks_disabled > 0 unless ignoring (lock, site) gcr_all_locks_disabled > 0
        for: 1d
