# Run with: promtool test rules examples/slowserver/alerts_test.yml
# The series have one sample a minute, which is Prometheus's default.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a stuck lock fires, whether its waiters stay or time out, and a busy one does not
    interval: 1m
    input_series:
      - {series: 'gcr_lock_oldest_wait_seconds{lock="stay",mode="exclusive"}', values: 0 0 30+60x10}
      - {series: 'gcr_lock_wait_seconds_count{lock="stay",mode="exclusive"}', values: 0 100+0x11}
      - {series: 'gcr_lock_cancelled_waits_total{lock="stay",mode="exclusive"}', values: 0+0x12}

      - {series: 'gcr_lock_oldest_wait_seconds{lock="time out in 5 s",mode="shared"}', values: 0 0 4.9+0x10}
      - {series: 'gcr_lock_wait_seconds_count{lock="time out in 5 s",mode="shared"}', values: 0 100+500x11}
      - {series: 'gcr_lock_cancelled_waits_total{lock="time out in 5 s",mode="shared"}', values: 0 0+500x11}

      - {series: 'gcr_lock_oldest_wait_seconds{site="a.go:1",mode="exclusive"}', values: 0 0 0.05+0x10}
      - {series: 'gcr_lock_wait_seconds_count{site="a.go:1",mode="exclusive"}', values: 0 100+500x11}
      - {series: 'gcr_lock_cancelled_waits_total{site="a.go:1",mode="exclusive"}', values: 0 0+500x11}

      - {series: 'gcr_lock_oldest_wait_seconds{lock="busy",mode="exclusive"}', values: 0.3+0x12}
      - {series: 'gcr_lock_wait_seconds_count{lock="busy",mode="exclusive"}', values: 0+9000x12}
      - {series: 'gcr_lock_cancelled_waits_total{lock="busy",mode="exclusive"}', values: 0+500x12}

      - {series: 'gcr_lock_oldest_wait_seconds{lock="one slow moment",mode="exclusive"}', values: 0 0 0 0 0 20 0+0x6}
      - {series: 'gcr_lock_wait_seconds_count{lock="one slow moment",mode="exclusive"}', values: 0+0x5 1+0x6}
      - {series: 'gcr_lock_cancelled_waits_total{lock="one slow moment",mode="exclusive"}', values: 0+0x12}
    alert_rule_test:
      - {alertname: LockIsStuck, eval_time: 3m}
      - alertname: LockIsStuck
        eval_time: 5m
        exp_alerts: &stuck
          - exp_labels: {lock: stay, mode: exclusive}
          - exp_labels: {lock: time out in 5 s, mode: shared}
          - exp_labels: {site: "a.go:1", mode: exclusive}
      - {alertname: LockIsStuck, eval_time: 7m, exp_alerts: *stuck}

  - name: a switch that stays off fires once, also if no lock has a name
    interval: 1m
    input_series:
      - {series: 'gcr_all_locks_disabled{instance="unnamed"}', values: 1+0x1500}
      - {series: 'gcr_all_locks_disabled{instance="all"}', values: 1+0x1500}
      - {series: 'gcr_locks_disabled{instance="all",lock="orders"}', values: 1+0x1500}
      - {series: 'gcr_all_locks_disabled{instance="one"}', values: 0+0x1500}
      - {series: 'gcr_locks_disabled{instance="one",lock="orders"}', values: 1+0x1500}
      - {series: 'gcr_locks_disabled{instance="one",lock="cache"}', values: 0+0x1500}
    alert_rule_test:
      - {alertname: LockIsSwitchedOff, eval_time: 23h}
      - alertname: LockIsSwitchedOff
        eval_time: 25h
        exp_alerts:
          - exp_labels: {instance: unnamed}
          - exp_labels: {instance: all}
          - exp_labels: {instance: one, lock: orders}

  - name: long waits fire, and short ones do not
    interval: 1m
    input_series:
      - {series: 'gcr_lock_wait_seconds_bucket{lock="slow",le="0.1"}', values: 0+90x20}
      - {series: 'gcr_lock_wait_seconds_bucket{lock="slow",le="1"}', values: 0+100x20}
      - {series: 'gcr_lock_wait_seconds_bucket{lock="slow",le="+Inf"}', values: 0+100x20}
      - {series: 'gcr_lock_wait_seconds_bucket{lock="quick",le="0.1"}', values: 0+100x20}
      - {series: 'gcr_lock_wait_seconds_bucket{lock="quick",le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - alertname: LockWaitsAreLong
        eval_time: 15m
        exp_alerts:
          - exp_labels: {lock: slow}
