# promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: 5% of calls overrunning fires after a while, and 0.5% or no traffic never does
    interval: 15s
    input_series:
      - {series: 'mrr_call_seconds_count{instance="a", method="Decide"}', values: 0+5000x40}
      - {series: 'mrr_call_seconds_count{instance="a", method="DecideStream"}', values: 0+15000x40}
      - {series: 'mrr_slot_overruns_total{instance="a", policy="edf"}', values: 0+1000x40}
      - {series: 'mrr_call_seconds_count{instance="b", method="Decide"}', values: 0+20000x40}
      - {series: 'mrr_slot_overruns_total{instance="b", policy="edf"}', values: 0+100x40}
      - {series: 'mrr_call_seconds_count{instance="c", method="Decide"}', values: 9+0x40}
      - {series: 'mrr_slot_overruns_total{instance="c", policy="edf"}', values: 9+0x40}
    alert_rule_test:
      - {alertname: MrrSlotOverruns, eval_time: 1m}
      - alertname: MrrSlotOverruns
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning, view: server}
            exp_annotations: {summary: "Server's view: 5% of calls to a outlast their slot"}

  - name: the callers' view fires where the server looks fine, and takes the server's place
    interval: 15s
    input_series:
      # The server is quick, but the way to it is slow in one direction.
      - {series: 'mrr_call_seconds_count{instance="a"}', values: 0+20000x40}
      - {series: 'mrr_slot_overruns_total{instance="a"}', values: 0+0x40}
      - {series: 'mrr_caller_slots_total{instance="a", direction="downlink"}', values: 0+16000x40}
      - {series: 'mrr_caller_late_slots_total{instance="a", direction="downlink"}', values: 0+80x40}
      - {series: 'mrr_caller_slots_total{instance="a", direction="uplink"}', values: 0+4000x40}
      - {series: 'mrr_caller_late_slots_total{instance="a", direction="uplink"}', values: 0+1000x40}
      # Both see the trouble, and only the callers' view tells of it.
      - {series: 'mrr_call_seconds_count{instance="b"}', values: 0+20000x40}
      - {series: 'mrr_slot_overruns_total{instance="b"}', values: 0+1000x40}
      - {series: 'mrr_caller_slots_total{instance="b", direction="downlink"}', values: 0+20000x40}
      - {series: 'mrr_caller_late_slots_total{instance="b", direction="downlink"}', values: 0+2000x40}
      # One content caller in ten does not speak for the rest.
      - {series: 'mrr_call_seconds_count{instance="c"}', values: 0+20000x40}
      - {series: 'mrr_slot_overruns_total{instance="c"}', values: 0+1000x40}
      - {series: 'mrr_caller_slots_total{instance="c", direction="downlink"}', values: 0+2000x40}
      - {series: 'mrr_caller_late_slots_total{instance="c", direction="downlink"}', values: 0+0x40}
    alert_rule_test:
      - {alertname: MrrSlotOverruns, eval_time: 1m}
      - alertname: MrrSlotOverruns
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: a, direction: uplink, severity: warning, view: caller}
            exp_annotations: {summary: "Caller's view: 25% of uplink slots get no plan in time from a"}
          - exp_labels: {instance: b, direction: downlink, severity: warning, view: caller}
            exp_annotations: {summary: "Caller's view: 10% of downlink slots get no plan in time from b"}
          - exp_labels: {instance: c, severity: warning, view: server}
            exp_annotations: {summary: "Server's view: 5% of calls to c outlast their slot"}

  - name: a queue that keeps waiting fires and then clears, and short or single waits do not
    interval: 15s
    input_series:
      - {series: 'mrr_longest_wait_seconds{instance="a", direction="downlink", class="elastic"}', values: 0+15x12 0+0x12}
      - {series: 'mrr_longest_wait_seconds{instance="a", direction="downlink", class="deadline"}', values: 0.9+0x24}
      - {series: 'mrr_longest_wait_seconds{instance="a", direction="uplink", class="elastic"}', values: 0+0x5 3 3 3 0+0x15}
    alert_rule_test:
      - {alertname: MrrStarvation, eval_time: 1m}
      - alertname: MrrStarvation
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: a, direction: downlink, class: elastic, severity: warning}
            exp_annotations: {summary: a left a backlogged elastic queue in the downlink unserved for 2m 0s}
      - {alertname: MrrStarvation, eval_time: 4m}

  - name: uplink guarantees are judged by the uplink's slots alone
    interval: 15s
    input_series:
      - {series: 'mrr_planned_slots_total{instance="a", direction="downlink"}', values: 0+24000x40}
      - {series: 'mrr_planned_slots_total{instance="a", direction="uplink"}', values: 0+6000x40}
      - {series: 'mrr_uplink_guarantee_shortfalls_total{instance="a", policy="pf"}', values: 0+120x40}
    alert_rule_test:
      - alertname: MrrUplinkGuaranteeShortfalls
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: a fails 0.02 guaranteed rates in the average uplink slot}

  - name: one lost URLLC packet fires and then clears, and served ones never fire
    interval: 15s
    input_series:
      - {series: 'mrr_urllc_packets_total{instance="a", outcome="served"}', values: 0+500x40}
      - {series: 'mrr_urllc_packets_total{instance="a", outcome="crowded_out"}', values: 0+0x11 1+0x28}
    alert_rule_test:
      - {alertname: MrrUrllcLoss, eval_time: 2m}
      - alertname: MrrUrllcLoss
        eval_time: 3m30s
        exp_alerts:
          - exp_labels: {instance: a, outcome: crowded_out, severity: warning}
            exp_annotations: {summary: "a is losing URLLC packets: crowded_out"}
      - {alertname: MrrUrllcLoss, eval_time: 8m}

  - name: a guarantee that keeps failing fires, and one short fade does not
    interval: 15s
    input_series:
      - {series: 'mrr_call_seconds_count{instance="a", method="Socket"}', values: 0+30000x40}
      - {series: 'mrr_guarantee_shortfalls_total{instance="a", policy="pf"}', values: 0+15000x40}
      - {series: 'mrr_call_seconds_count{instance="b", method="Socket"}', values: 0+30000x40}
      - {series: 'mrr_guarantee_shortfalls_total{instance="b", policy="pf"}', values: 0+0x9 400+0x30}
    alert_rule_test:
      - {alertname: MrrGuaranteeShortfalls, eval_time: 1m}
      - alertname: MrrGuaranteeShortfalls
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: a fails 0.5 guaranteed rates in the average slot}

  - name: errors that go on fire, and a single one does not
    interval: 15s
    input_series:
      - {series: 'mrr_errors_total{instance="a", code="RESOURCE_EXHAUSTED"}', values: 0+3x40}
      - {series: 'mrr_errors_total{instance="a", code="INVALID_ARGUMENT"}', values: 0+0x17 1+0x22}
    alert_rule_test:
      - alertname: MrrErrors
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: a, code: RESOURCE_EXHAUSTED, severity: warning}
            exp_annotations: {summary: Calls to a keep failing with RESOURCE_EXHAUSTED}

  - name: a server that is unreachable or has no worker is down, and one missed scrape is not
    interval: 15s
    input_series:
      - {series: 'up{job="mrr-scheduler", instance="a"}', values: 1+0x4 0+0x20}
      - {series: 'up{job="mrr-scheduler", instance="b"}', values: 1+0x25}
      - {series: 'mrr_workers{job="mrr-scheduler", instance="b"}', values: 1+0x4 0+0x20}
      - {series: 'up{job="mrr-scheduler", instance="c"}', values: 1+0x11 0 1+0x12}
    alert_rule_test:
      - {alertname: MrrDown, eval_time: 1m}
      - alertname: MrrDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: mrr-scheduler, instance: a, severity: critical}
            exp_annotations: {summary: a is not serving}
          - exp_labels: {job: mrr-scheduler, instance: b, severity: critical}
            exp_annotations: {summary: b is not serving}

  - name: no target at all is down
    interval: 15s
    input_series:
      - {series: 'up{job="other"}', values: 1+0x20}
    alert_rule_test:
      - alertname: MrrDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: mrr-scheduler, severity: critical}
            exp_annotations: {summary: mrr-scheduler is not serving}
