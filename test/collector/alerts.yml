# For `promtool test rules`: when each rule of deploy/prometheus fires.
rule_files: [../../deploy/prometheus/iofs-rules.yml]
evaluation_interval: 5s

tests:
  - name: a storm fires after 45 s, though its finding changes, and a burst, a quiet job and "other" never do
    interval: 15s
    input_series:
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="1",user="u",cluster="c",filesystem="/s"}
        values: 10 10 3000x8 10x4
      - series: iofs_job_metadata_calls_per_second{instance="b",jobid="1",user="u",cluster="c",filesystem="/s"}
        values: 10 10 4000x8 10x4
      - series: iofs_job_info{instance="a",jobid="1",user="u",cluster="c",filesystem="/s",finding="old",link="A"}
        values: 1 1 1 1 stale
      - series: iofs_job_info{instance="a",jobid="1",user="u",cluster="c",filesystem="/s",finding="f",habit="H",fix="F",link="A"}
        values: _ _ _ _ 1x12
      - series: iofs_job_info{instance="b",jobid="1",user="u",cluster="c",filesystem="/s",link="B"}
        values: 1x16
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="burst",user="v",filesystem="/t"}
        values: 0 0 90000 90000 90000 0x10
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="quiet",user="v",filesystem="/u"}
        values: 4000x16
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="other",filesystem="/s"}
        values: 7000x16
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="minor",user="v",filesystem="/v"}
        values: 6000x16
      - series: iofs_job_metadata_calls_per_second{instance="a",jobid="other",filesystem="/v"}
        values: 90000x16
    alert_rule_test:
      - { eval_time: 70s, alertname: IofsMetadataStorm }
      - eval_time: 75s
        alertname: IofsMetadataStorm
        exp_alerts:
          - exp_labels: { jobid: '1', user: u, cluster: c, filesystem: /s, severity: warning }
            exp_annotations:
              summary: Job 1 of u is loading /s
              description: It makes 7000 metadata calls a second, such as open and stat. That is 50% of those of all monitored jobs there.
              finding: f
              habit: H
              fix: F
              link: A
      - { eval_time: 3m, alertname: IofsMetadataStorm }

  - name: a task of an array is named as in squeue
    interval: 15s
    input_series:
      - { series: 'iofs_job_metadata_calls_per_second{jobid="9",user="u",filesystem="/s"}', values: 6000x8 }
      - { series: 'iofs_job_info{jobid="9",array_task="7_2",user="u",filesystem="/s",link="A"}', values: 1x8 }
    alert_rule_test:
      - eval_time: 1m
        alertname: IofsMetadataStorm
        exp_alerts:
          - exp_labels: { jobid: '9', user: u, filesystem: /s, severity: warning }
            exp_annotations:
              summary: Job 7_2 of u is loading /s
              description: It makes 6000 metadata calls a second, such as open and stat. That is 100% of those of all monitored jobs there.
              finding: ''
              habit: ''
              fix: ''
              link: A

  - name: jobs that make a storm only together fire for their user, unless one of them is a storm by itself
    interval: 15s
    input_series:
      - { series: 'iofs_job_metadata_calls_per_second{jobid="1",user="u",filesystem="/s"}', values: 2000x8 }
      - { series: 'iofs_job_metadata_calls_per_second{jobid="2",user="u",filesystem="/s"}', values: 4000x8 }
      - { series: 'iofs_job_info{jobid="1",user="u",filesystem="/s",finding="g",link="A"}', values: 1x8 }
      - series: iofs_job_info{jobid="2",user="u",filesystem="/s",finding="f",habit="H",file="/s/x",fix="F",link="B"}
        values: 1x8
      - { series: 'iofs_job_metadata_calls_per_second{jobid="3",user="alone",filesystem="/s"}', values: 6000x8 }
      - { series: 'iofs_job_metadata_calls_per_second{jobid="4",user="quiet",filesystem="/s"}', values: 4000x8 }
      - { series: 'iofs_job_metadata_calls_per_second{jobid="other",filesystem="/s"}', values: 7000x8 }
    alert_rule_test:
      - { eval_time: 40s, alertname: IofsManyJobsStorm }
      - eval_time: 45s
        alertname: IofsManyJobsStorm
        exp_alerts:
          - exp_labels: { user: u, filesystem: /s, severity: warning }
            exp_annotations:
              summary: The jobs of u are loading /s
              description: Together they make at least 6000 metadata calls a second, such as open and stat.
              finding: f
              habit: H, above all /s/x
              fix: F
              link: B

  - name: latency that has tripled for two minutes fires, unless calls are still quick or few
    interval: 1m
    input_series:
      - { series: 'iofs_others_calls_per_second{instance="a",filesystem="/s",kind="metadata"}', values: 100x9 }
      - series: iofs_others_usual_io_seconds_per_second{instance="a",filesystem="/s",kind="metadata"}
        values: 0.1x9
      - series: iofs_others_io_seconds_per_second{instance="a",filesystem="/s",kind="metadata"}
        values: 0.1 0.2 0.2 0.2 0.5x5
      - { series: 'iofs_others_calls_per_second{filesystem="/quick",kind="metadata"}', values: 1000x9 }
      - { series: 'iofs_others_usual_io_seconds_per_second{filesystem="/quick",kind="metadata"}', values: 0.01x9 }
      - { series: 'iofs_others_io_seconds_per_second{filesystem="/quick",kind="metadata"}', values: 0.1x9 }
      - { series: 'iofs_others_calls_per_second{filesystem="/few",kind="metadata"}', values: 2x9 }
      - { series: 'iofs_others_usual_io_seconds_per_second{filesystem="/few",kind="metadata"}', values: 0.01x9 }
      - { series: 'iofs_others_io_seconds_per_second{filesystem="/few",kind="metadata"}', values: 0.1x9 }
      - { series: 'iofs_job_metadata_calls_per_second{jobid="1",user="u",filesystem="/s"}', values: 900x9 }
      - { series: 'iofs_job_info{jobid="1",array_task="1_0",user="u",filesystem="/s"}', values: 1x9 }
      - { series: 'iofs_job_metadata_calls_per_second{jobid="other",filesystem="/s"}', values: 990x9 }
    alert_rule_test:
      - { eval_time: 5m55s, alertname: IofsLatencyRising }
      - eval_time: 6m
        alertname: IofsLatencyRising
        exp_alerts:
          - exp_labels: { filesystem: /s, severity: warning }
            exp_annotations:
              summary: Metadata calls on /s take 5.0 times as long as usual
              description: 'At the same time, job 1_0 of u makes the most of them: 900 a second. iofs knows only the jobs that are monitored.'

  - name: a collector that is down, lags, keeps refusing or loses data fires, and a single refusal does not
    interval: 15s
    input_series:
      - { series: 'up{job="iofs-jobs",instance="a"}', values: 0x40 }
      - { series: 'up{job="iofs-collector",instance="a"}', values: 1x40 }
      - { series: 'up{job="node",instance="a"}', values: 0x40 }
      - { series: 'iofs_collector_lag_seconds{instance="a",sink="influx"}', values: 0+15x40 }
      - { series: 'iofs_collector_lag_seconds{instance="a",sink="jobs"}', values: 3x40 }
      - { series: 'iofs_collector_rejected_requests_total{instance="a",reason="spool-full"}', values: 0+9x40 }
      - { series: 'iofs_collector_rejected_requests_total{instance="a",reason="malformed"}', values: 0 1x40 }
      - { series: 'iofs_collector_sink_refusals_total{instance="a",sink="influx"}', values: 0x20 1x20 }
    alert_rule_test:
      - { eval_time: 1m, alertname: IofsCollectorDown }
      - eval_time: 2m
        alertname: IofsCollectorDown
        exp_alerts:
          - exp_labels: { job: iofs-jobs, instance: a, severity: critical }
            exp_annotations:
              summary: Prometheus cannot scrape iofs-jobs at a
              description: If only iofs-jobs fails, check the token in iofs.token. No storm is reported meanwhile.
      - { eval_time: 7m, alertname: IofsCollectorLagging }
      - eval_time: 8m
        alertname: IofsCollectorLagging
        exp_alerts:
          - exp_labels: { instance: a, sink: influx, severity: warning }
            exp_annotations:
              summary: The collector a is 8m 0s behind with influx
              description: Batches wait in its spool until that is full. Its log says why they cannot be written.
      - eval_time: 5m30s
        alertname: IofsCollectorRefusing
        exp_alerts:
          - exp_labels: { instance: a, reason: spool-full, severity: warning }
            exp_annotations:
              summary: 'The collector a keeps refusing batches: spool-full'
              description: The jobs that send them are missing from its pages and alerts. Its log names the senders.
      - { eval_time: 5m, alertname: IofsCollectorLosingData }
      - eval_time: 6m
        alertname: IofsCollectorLosingData
        exp_alerts:
          - exp_labels: { instance: a, sink: influx, severity: critical }
            exp_annotations:
              summary: influx has refused data from the collector a for good
              description: Its log has the reason. Once that is mended, `iofs push` sends the profiles again.
