# Example alert rules for Prometheus. Name this file under rule_files, and scrape each node's /metrics
# in a job called bbox.
groups:
  - name: bbox
    rules:
      - alert: Forgery
        expr: max by (kind) (increase(bbox_alarms_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: The ledger has new evidence of forgery ({{ $labels.kind }}). See bbox alarms.

      # Set the time to several of your slowest sensor's periods.
      - alert: SensorSilent
        expr: time() - max by (sensor) (bbox_sensor_last_heard_timestamp_seconds) > 900
        labels: {severity: warning}
        annotations:
          summary: No reading from {{ $labels.sensor }} for 15 minutes.

      - alert: ChainNearItsEnd
        expr: min by (sensor) (bbox_sensor_keys_left_ratio) < 0.05
        labels: {severity: warning}
        annotations:
          summary: Under 5% of the keys of {{ $labels.sensor }} are left. See bbox sensor renew.

      - alert: SpoolGrowing
        expr: deriv(bbox_spool_bytes[5m]) > 0 and bbox_spool_bytes > 0.02 * bbox_spool_limit_bytes
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Frames pile up at {{ $labels.instance }}, and are refused once its spool is full.

      - alert: FramesDropped
        expr: >-
          increase(bbox_frames_total{verdict=~"too_old|too_many_versions|lane_full|spool_full"}[10m]) > 0
          or increase(bbox_given_up_frames_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The peer at {{ $labels.instance }} has dropped frames that may have been true. See its log.

      - alert: BrokerLostFrames
        expr: increase(bbox_broker_lost_sessions_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The broker of {{ $labels.instance }} has lost its session, and what it had queued.

      - alert: TagKeysLacking
        expr: bbox_tag_keys_lacking > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The peer at {{ $labels.instance }} cannot hear some keyed sensors. See its /healthz.

      - alert: QuorumLost
        expr: max(bbox_has_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node knows of a leading orderer, so nothing commits.

      - alert: LedgerForked
        expr: bbox_forked == 1
        labels: {severity: critical}
        annotations:
          summary: The node at {{ $labels.instance }} holds two blocks for one height. See its /healthz.

      - alert: ClockWrong
        expr: abs(bbox_clock_offset_seconds) > 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The clock at {{ $labels.instance }} is {{ $value }} s from the network's.

      - alert: DiskFailing
        expr: increase(bbox_repaired_blocks_total[1h]) > 0 or bbox_damaged_blocks > 0
        labels: {severity: warning}
        annotations:
          summary: The node at {{ $labels.instance }} has found damaged blocks. Check its disk.

      - alert: DiskFilling
        expr: bbox_disk_full_seconds < 7 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The disk at {{ $labels.instance }} will be full within a week. See retain_mib.

      - alert: NodeUnwell
        expr: bbox_healthy == 0 or up{job="bbox"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The node at {{ $labels.instance }} is down, or its /healthz says what is wrong.
