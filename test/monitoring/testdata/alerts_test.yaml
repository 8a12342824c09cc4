# For promtool; the suite puts the rules of config/monitoring/alerts.yaml beside this file.
# In each case one connection is in trouble and another comes close.
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a short gap between leaders is quiet, and a long one is not
    interval: 1m
    input_series:
      - series: rolesync_objects{kind="OrgRole",reason="Synced",ready="True"}
        values: 1 1 stale _x4 1 1 1 stale
    alert_rule_test:
      - {alertname: RolesyncAbsent, eval_time: 6m, exp_alerts: []}
      - {alertname: RolesyncAbsent, eval_time: 18m, exp_alerts: []}
      - alertname: RolesyncAbsent
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No Rolesync leader is reporting, so revocations and expiries may not be happening.

  - name: a pending revocation fires after 10 minutes, and ends when it is done
    interval: 1m
    input_series:
      - series: rolesync_oldest_revocation_age_seconds{connection="web/default",state="pending"}
        values: 0+60x12 0
      - series: rolesync_oldest_revocation_age_seconds{connection="shared",state="held"}
        values: 0+60x13
    alert_rule_test:
      - {alertname: RolesyncRevocationPending, eval_time: 10m, exp_alerts: []}
      - alertname: RolesyncRevocationPending
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, connection: web/default}
            exp_annotations:
              summary: Access on web/default is not confirmed gone 10 minutes after it was withdrawn.
      - {alertname: RolesyncRevocationPending, eval_time: 13m, exp_alerts: []}

  - name: a held revocation fires after a minute
    interval: 1m
    input_series:
      - series: rolesync_oldest_revocation_age_seconds{connection="web/default",state="held"}
        values: 0+60x2 0
      - series: rolesync_oldest_revocation_age_seconds{connection="shared",state="pending"}
        values: 0+60x3
    alert_rule_test:
      - {alertname: RolesyncRevocationHeld, eval_time: 1m, exp_alerts: []}
      - alertname: RolesyncRevocationHeld
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, connection: web/default}
            exp_annotations:
              summary: Revocations on web/default wait for a person, and the access is still live.
      - {alertname: RolesyncRevocationHeld, eval_time: 3m, exp_alerts: []}

  - name: an overdue expiry fires after 5 minutes
    interval: 1m
    input_series:
      - series: rolesync_oldest_revocation_age_seconds{connection="web/default",state="overdue"}
        values: 0+60x6 0
      - series: rolesync_oldest_revocation_age_seconds{connection="shared",state="pending"}
        values: 0+60x7
    alert_rule_test:
      - {alertname: RolesyncExpiryOverdue, eval_time: 5m, exp_alerts: []}
      - alertname: RolesyncExpiryOverdue
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, connection: web/default}
            exp_annotations:
              summary: Temporary access on web/default is not confirmed gone 5 minutes after it expired.
      - {alertname: RolesyncExpiryOverdue, eval_time: 7m, exp_alerts: []}

  - name: a listing is stale by its own connection's interval
    interval: 1m
    input_series:
      - series: rolesync_listing_age_seconds{connection="web/default"}
        values: 0+60x12
      - series: rolesync_listing_interval_seconds{connection="web/default"}
        values: 60x12
      - series: rolesync_listing_age_seconds{connection="shared"}
        values: 3000+60x12
      - series: rolesync_listing_interval_seconds{connection="shared"}
        values: 3600x12
    alert_rule_test:
      - {alertname: RolesyncListingStale, eval_time: 10m, exp_alerts: []}
      - alertname: RolesyncListingStale
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: The organization of web/default has not been read for five intervals, so drift goes unseen.

  - name: the wait for objects that are not Ready goes on under a new leader
    interval: 1m
    input_series:
      - series: rolesync_objects{kind="OrgRole",reason="Stale",ready="Unknown",pod="a"}
        values: 2x14 stale
      - series: rolesync_objects{kind="OrgRole",reason="Stale",ready="Unknown",pod="b"}
        values: _x15 2x20
      - series: rolesync_objects{kind="OrgRole",reason="Synced",ready="True",pod="b"}
        values: 9x35
      - series: rolesync_objects{kind="OrgRole",reason="Progressing",ready="False",pod="b"}
        values: _x25 1x10
    alert_rule_test:
      - {alertname: RolesyncObjectsNotReady, eval_time: 29m, exp_alerts: []}
      - alertname: RolesyncObjectsNotReady
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, kind: OrgRole, reason: Stale}
            exp_annotations:
              summary: Objects of kind OrgRole have said Stale for 30 minutes.

  - name: server and network errors add up, and refusals do not count
    interval: 1m
    input_series:
      - series: rolesync_backend_requests_total{connection="web/default",outcome="success"}
        values: 0+86x20
      - series: rolesync_backend_requests_total{connection="web/default",outcome="server_error"}
        values: 0+7x20
      - series: rolesync_backend_requests_total{connection="web/default",outcome="network_error"}
        values: 0+7x20
      - series: rolesync_backend_requests_total{connection="shared",outcome="client_error"}
        values: 0+95x20
      - series: rolesync_backend_requests_total{connection="shared",outcome="server_error"}
        values: 0+5x20
    alert_rule_test:
      - {alertname: RolesyncBackendErrors, eval_time: 15m, exp_alerts: []}
      - alertname: RolesyncBackendErrors
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: More than a tenth of the requests through web/default fail.

  - name: throttling fires at half of the time, and not at a sixth
    interval: 1m
    input_series:
      - series: rolesync_backend_throttled_seconds_total{connection="web/default"}
        values: 0+30x25
      - series: rolesync_backend_throttled_seconds_total{connection="shared"}
        values: 0+10x25
    alert_rule_test:
      - {alertname: RolesyncThrottled, eval_time: 15m, exp_alerts: []}
      - alertname: RolesyncThrottled
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: The backend keeps web/default waiting more than a quarter of the time.

  - name: steady repairs fire, and a few after a restart do not
    interval: 1m
    input_series:
      - series: rolesync_drift_repaired_total{connection="web/default",kind="UserRoleBinding"}
        values: 0x60 1+1x9 10x70
      - series: rolesync_drift_repaired_total{connection="shared",kind="UserRoleBinding"}
        values: 40x60 0 1 2x80
    alert_rule_test:
      - {alertname: RolesyncDriftRecurring, eval_time: 62m, exp_alerts: []}
      - alertname: RolesyncDriftRecurring
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default, kind: UserRoleBinding}
            exp_annotations:
              summary: Something keeps changing what UserRoleBinding objects manage on web/default.
      - {alertname: RolesyncDriftRecurring, eval_time: 135m, exp_alerts: []}

  - name: a credential fires from 14 days before its expiry until it is replaced
    interval: 1m
    input_series:
      - series: rolesync_credential_expiry_timestamp_seconds{connection="web/default"}
        values: 1209900x7 9000000
      - series: rolesync_credential_expiry_timestamp_seconds{connection="shared"}
        values: 1300000x8
    alert_rule_test:
      - {alertname: RolesyncCredentialExpiring, eval_time: 5m, exp_alerts: []}
      - alertname: RolesyncCredentialExpiring
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: The credential of web/default expires within 14 days, or has expired.
      - {alertname: RolesyncCredentialExpiring, eval_time: 8m, exp_alerts: []}

  - name: a history that cannot be saved fires after ten minutes
    interval: 1m
    input_series:
      - series: rolesync_history_failing_seconds{connection="web/default"}
        values: 0+60x12
      - series: rolesync_history_failing_seconds{connection="shared"}
        values: 0+60x5 0x6
    alert_rule_test:
      - {alertname: RolesyncHistoryFailing, eval_time: 10m, exp_alerts: []}
      - alertname: RolesyncHistoryFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: The history of web/default has not been saved for 10 minutes.

  - name: a receiver that cannot be served fires after fifteen minutes
    interval: 1m
    input_series:
      - series: rolesync_notifications_failing_seconds{connection="web/default"}
        values: 0+60x17
      - series: rolesync_notifications_failing_seconds{connection="shared"}
        values: 0+60x10 0x6
    alert_rule_test:
      - {alertname: RolesyncNotificationsFailing, eval_time: 15m, exp_alerts: []}
      - alertname: RolesyncNotificationsFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, connection: web/default}
            exp_annotations:
              summary: A receiver of web/default has not been served for 15 minutes.

  - name: an unmanaged grant fires unless it goes within the default grace period
    interval: 1m
    input_series:
      - series: rolesync_unmanaged_grants{connection="web/default"}
        values: 3x120
      - series: rolesync_unmanaged_grants{connection="shared"}
        values: 1x61 0x59
    alert_rule_test:
      - {alertname: RolesyncUnmanagedGrants, eval_time: 119m, exp_alerts: []}
      - alertname: RolesyncUnmanagedGrants
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: info, connection: web/default}
            exp_annotations:
              summary: The organization of web/default has grants that no binding names.
