groups:
  - name: mrr-scheduler
    rules:
      - alert: MrrSlotOverruns
        expr: >
          sum by (job, instance, direction) (rate(mrr_caller_late_slots_total[2m]))
          / sum by (job, instance, direction) (rate(mrr_caller_slots_total[2m])) > 0.01
        for: 2m
        labels: {severity: warning, view: caller}
        annotations:
          summary: >-
            Caller's view: {{ $value | humanizePercentage }} of {{ $labels.direction }} slots
            get no plan in time from {{ $labels.instance }}

      # The server's own timing stands in, unless most calls bring the caller's.
      - alert: MrrSlotOverruns
        expr: >
          sum by (job, instance) (rate(mrr_slot_overruns_total[2m]))
          / sum by (job, instance) (rate(mrr_call_seconds_count[2m])) > 0.01
          unless
          sum by (job, instance) (rate(mrr_caller_slots_total[2m]))
          / sum by (job, instance) (rate(mrr_call_seconds_count[2m])) > 0.5
        for: 2m
        labels: {severity: warning, view: server}
        annotations:
          summary: >-
            Server's view: {{ $value | humanizePercentage }} of calls to {{ $labels.instance }}
            outlast their slot

      # The gauge remembers a wait for 30 s, so one short outage does not last the minute.
      - alert: MrrStarvation
        expr: max by (job, instance, direction, class) (mrr_longest_wait_seconds) > 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.instance }} left a backlogged {{ $labels.class }} queue in the
            {{ $labels.direction }} unserved for {{ $value | humanizeDuration }}

      - alert: MrrUrllcLoss
        expr: >
          sum by (job, instance, outcome) (increase(mrr_urllc_packets_total{outcome!="served"}[2m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is losing URLLC packets: {{ $labels.outcome }}"

      # A short fade leaves a flow behind for a few slots, which is no cause for alarm.
      - alert: MrrGuaranteeShortfalls
        expr: >
          sum by (job, instance) (rate(mrr_guarantee_shortfalls_total[2m]))
          / sum by (job, instance) (rate(mrr_call_seconds_count[2m])) > 0.01
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} fails {{ printf "%.2g" $value }} guaranteed rates in the average slot'

      - alert: MrrUplinkGuaranteeShortfalls
        expr: >
          sum by (job, instance) (rate(mrr_uplink_guarantee_shortfalls_total[2m]))
          / sum by (job, instance) (rate(mrr_planned_slots_total{direction="uplink"}[2m])) > 0.01
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} fails {{ printf "%.2g" $value }} guaranteed rates in the average uplink slot'

      - alert: MrrErrors
        expr: sum by (job, instance, code) (increase(mrr_errors_total[1m])) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Calls to {{ $labels.instance }} keep failing with {{ $labels.code }}"

      # /metrics outlives the workers, so a good scrape alone proves too little.
      - alert: MrrDown
        expr: >
          up{job="mrr-scheduler"} == 0 or mrr_workers == 0 or absent(up{job="mrr-scheduler"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.instance "mrr-scheduler" }} is not serving'
