# For promtool test rules: each rule is quiet while all is well, and fires when it should.
rule_files: [../../configs/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'bbox_alarms_total{instance="p",kind="forged"}', values: 0x25 1x14}
      - {series: 'bbox_sensor_last_heard_timestamp_seconds{instance="p",sensor="g/a"}', values: 0+60x10 600x29}
      - {series: 'bbox_sensor_keys_left_ratio{instance="p",sensor="g/a"}', values: 0.5x20 0.01x19}
      - {series: 'bbox_spool_bytes{instance="p"}', values: 5x15 100+100x24}
      - {series: 'bbox_spool_limit_bytes{instance="p"}', values: 10000x40}
      - {series: 'bbox_frames_total{instance="p",verdict="replayed"}', values: 0+5x39}
      - {series: 'bbox_frames_total{instance="p",verdict="too_many_versions"}', values: 0x25 1x14}
      - {series: 'bbox_given_up_frames_total{instance="q"}', values: 0x25 1x14}
      - {series: 'bbox_broker_lost_sessions_total{instance="p"}', values: 0x25 1x14}
      - {series: 'bbox_tag_keys_lacking{instance="p"}', values: 0x20 3x19}
      - {series: 'bbox_has_leader{instance="p"}', values: 1x20 0x19}
      - {series: 'bbox_forked{instance="p"}', values: 0x20 1x19}
      - {series: 'bbox_clock_offset_seconds{instance="p"}', values: 0.5x20 -90x19}
      - {series: 'bbox_repaired_blocks_total{instance="p"}', values: 0x20 1x19}
      - {series: 'bbox_damaged_blocks{instance="q"}', values: 0x20 1x19}
      - {series: 'bbox_disk_full_seconds{instance="p"}', values: 9000000x12 500000x27}
      - {series: 'bbox_healthy{instance="p"}', values: 1x20 0x19}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="Forgery"}', value: 1}
          - {labels: '{alertname="SensorSilent"}', value: 1}
          - {labels: '{alertname="ChainNearItsEnd"}', value: 1}
          - {labels: '{alertname="SpoolGrowing"}', value: 1}
          - {labels: '{alertname="FramesDropped"}', value: 2}
          - {labels: '{alertname="BrokerLostFrames"}', value: 1}
          - {labels: '{alertname="TagKeysLacking"}', value: 1}
          - {labels: '{alertname="QuorumLost"}', value: 1}
          - {labels: '{alertname="NodeUnwell"}', value: 1}
          - {labels: '{alertname="LedgerForked"}', value: 1}
          - {labels: '{alertname="ClockWrong"}', value: 1}
          - {labels: '{alertname="DiskFailing"}', value: 2}
          - {labels: '{alertname="DiskFilling"}', value: 1}
