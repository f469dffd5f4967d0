# Prometheus's rules for iofs. Each collector reports its own part of a job, so every rule first adds up the parts.
groups:
  - name: iofs-load
    interval: 5s
    rules:
      # Set this to the rate that your metadata servers notice.
      - record: iofs_storm_calls_per_second
        expr: vector(5000)

      - record: jobid:iofs_job_metadata_calls_per_second:sum
        expr: sum by (jobid, user, cluster, filesystem) (iofs_job_metadata_calls_per_second)

      - record: jobid:iofs_job_metadata_calls:share
        expr: |
          jobid:iofs_job_metadata_calls_per_second:sum
          / on (filesystem) group_left sum by (filesystem) (jobid:iofs_job_metadata_calls_per_second:sum)

      # A job's finding and link, from the collector that sees most of its calls. One with a finding comes first.
      - record: jobid:iofs_job_info:heaviest
        expr: |
          topk by (jobid, user, cluster, filesystem) (1,
            (1e12 * iofs_job_info{finding!=""} or iofs_job_info)
            + on (job, instance, jobid, user, cluster, filesystem) group_left iofs_job_metadata_calls_per_second)

      # The finding is in the annotations and not in the labels, so that a change of finding does not restart "for".
      - alert: IofsMetadataStorm
        # To leave out the nodes' own disks, add this line here and in the next rule:
        #   and on (filesystem) iofs_filesystem_info{network="true"}
        expr: |
          jobid:iofs_job_metadata_calls_per_second:sum{jobid!="other"} >= scalar(iofs_storm_calls_per_second)
          and jobid:iofs_job_metadata_calls:share >= 0.1
        for: 45s
        labels:
          severity: warning
        annotations:
          summary: >-
            {{- $name := $labels.jobid -}}
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q,array_task!=''}"
            $labels.jobid $labels.user $labels.cluster $labels.filesystem) }}{{ $name = .Labels.array_task }}{{ end -}}
            Job {{ $name }} of {{ $labels.user }} is loading {{ $labels.filesystem }}
          description: >-
            {{- $job := printf "{jobid=%q,user=%q,cluster=%q,filesystem=%q}" $labels.jobid $labels.user $labels.cluster $labels.filesystem -}}
            It makes {{ printf "%.0f" $value }} metadata calls a second, such as open and stat.
            {{- with query (print "100 * jobid:iofs_job_metadata_calls:share" $job) }}
            That is {{ . | first | value | printf "%.0f" }}% of those of all monitored jobs there.{{ end }}
          finding: >-
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q}"
            $labels.jobid $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.finding }}{{ end }}
          habit: >-
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q}"
            $labels.jobid $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.habit }}
            {{- with .Labels.file }}, above all {{ . }}{{ end }}{{ end }}
          fix: >-
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q}"
            $labels.jobid $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.fix }}{{ end }}
          link: >-
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q}"
            $labels.jobid $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.link }}{{ end }}

      # A storm that no one job makes, as with a job array. The advice is that for the busiest of the user's jobs.
      - alert: IofsManyJobsStorm
        expr: |
          sum by (user, cluster, filesystem) (jobid:iofs_job_metadata_calls_per_second:sum{jobid!="other"})
            >= scalar(iofs_storm_calls_per_second)
          and sum by (user, cluster, filesystem) (jobid:iofs_job_metadata_calls:share{jobid!="other"}) >= 0.1
          unless on (user, cluster, filesystem) ALERTS{alertname="IofsMetadataStorm"}
        for: 45s
        labels:
          severity: warning
        annotations:
          summary: 'The jobs of {{ $labels.user }} are loading {{ $labels.filesystem }}'
          description: 'Together they make at least {{ printf "%.0f" $value }} metadata calls a second, such as open and stat.'
          finding: >-
            {{ range query (printf "topk(1, jobid:iofs_job_info:heaviest{user=%q,cluster=%q,filesystem=%q})"
            $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.finding }}{{ end }}
          habit: >-
            {{ range query (printf "topk(1, jobid:iofs_job_info:heaviest{user=%q,cluster=%q,filesystem=%q})"
            $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.habit }}
            {{- with .Labels.file }}, above all {{ . }}{{ end }}{{ end }}
          fix: >-
            {{ range query (printf "topk(1, jobid:iofs_job_info:heaviest{user=%q,cluster=%q,filesystem=%q})"
            $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.fix }}{{ end }}
          link: >-
            {{ range query (printf "topk(1, jobid:iofs_job_info:heaviest{user=%q,cluster=%q,filesystem=%q})"
            $labels.user $labels.cluster $labels.filesystem) }}{{ .Labels.link }}{{ end }}

      # Three times the usual latency, over 1 ms, and of at least ten calls a second.
      - alert: IofsLatencyRising
        expr: |
          sum by (filesystem) (iofs_others_io_seconds_per_second{kind="metadata"})
            / sum by (filesystem) (iofs_others_usual_io_seconds_per_second{kind="metadata"} > 0) >= 3
          and sum by (filesystem) (iofs_others_io_seconds_per_second{kind="metadata"})
            / (sum by (filesystem) (iofs_others_calls_per_second{kind="metadata"}) >= 10) >= 0.001
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: 'Metadata calls on {{ $labels.filesystem }} take {{ printf "%.1f" $value }} times as long as usual'
          description: >-
            {{ range query (printf "topk(1, jobid:iofs_job_metadata_calls_per_second:sum{jobid!='other',filesystem=%q})" $labels.filesystem) -}}
            {{ $name := .Labels.jobid -}}
            {{ range query (printf "jobid:iofs_job_info:heaviest{jobid=%q,user=%q,cluster=%q,filesystem=%q,array_task!=''}"
            .Labels.jobid .Labels.user .Labels.cluster .Labels.filesystem) }}{{ $name = .Labels.array_task }}{{ end -}}
            At the same time, job {{ $name }} of {{ .Labels.user }} makes the most of them:
            {{ printf "%.0f" .Value }} a second. {{ end }}iofs knows only the jobs that are monitored.

  - name: iofs-collector
    rules:
      - alert: IofsCollectorDown
        expr: up{job=~"iofs-jobs|iofs-collector"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'Prometheus cannot scrape {{ $labels.job }} at {{ $labels.instance }}'
          description: If only iofs-jobs fails, check the token in iofs.token. No storm is reported meanwhile.

      - alert: IofsCollectorLagging
        expr: iofs_collector_lag_seconds > 120
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: 'The collector {{ $labels.instance }} is {{ humanizeDuration $value }} behind with {{ $labels.sink }}'
          description: Batches wait in its spool until that is full. Its log says why they cannot be written.

      # A single refusal, as when a node is switched off within a request, is over before "for" has passed.
      - alert: IofsCollectorRefusing
        expr: increase(iofs_collector_rejected_requests_total[2m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: 'The collector {{ $labels.instance }} keeps refusing batches: {{ $labels.reason }}'
          description: The jobs that send them are missing from its pages and alerts. Its log names the senders.

      - alert: IofsCollectorLosingData
        expr: increase(iofs_collector_sink_refusals_total[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.sink }} has refused data from the collector {{ $labels.instance }} for good'
          description: Its log has the reason. Once that is mended, `iofs push` sends the profiles again.
