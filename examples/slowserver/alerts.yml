groups:
  - name: gcrlock
    rules:
      # More than 1% of a lock's waits take over 100 ms.
      - alert: LockWaitsAreLong
        expr: histogram_quantile(0.99, sum by (lock, site, le) (rate(gcr_lock_wait_seconds_bucket[5m]))) > 0.1
        for: 10m

      # Goroutines are waiting, and no wait has ended: a holder is stuck.
      - alert: LockIsStuck
        expr: min_over_time(gcr_lock_waiting_goroutines[1m]) > 0 and rate(gcr_lock_wait_seconds_count[1m]) == 0
        for: 1m

      # Somebody switched a lock off, and may have forgotten.
      - alert: LockIsSwitchedOff
        expr: gcr_locks_disabled > 0
        for: 1d
