# docs/monitoring.md says what to do about each alert. The rules aggregate away the pod, so that a
# change of leader restarts no wait.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: rolesync
spec:
  groups:
    - name: rolesync
      rules:
        - alert: RolesyncAbsent
          expr: absent(rolesync_objects)
          for: 10m
          labels:
            severity: critical
          annotations:
            summary: No Rolesync leader is reporting, so revocations and expiries may not be happening.

        - alert: RolesyncRevocationPending
          expr: max by (connection) (rolesync_oldest_revocation_age_seconds{state="pending"}) > 600
          labels:
            severity: critical
          annotations:
            summary: Access on {{ $labels.connection }} is not confirmed gone 10 minutes after it was withdrawn.

        - alert: RolesyncRevocationHeld
          expr: max by (connection) (rolesync_oldest_revocation_age_seconds{state="held"}) > 60
          labels:
            severity: critical
          annotations:
            summary: Revocations on {{ $labels.connection }} wait for a person, and the access is still live.

        - alert: RolesyncExpiryOverdue
          expr: max by (connection) (rolesync_oldest_revocation_age_seconds{state="overdue"}) > 300
          labels:
            severity: critical
          annotations:
            summary: Temporary access on {{ $labels.connection }} is not confirmed gone 5 minutes after it expired.

        - alert: RolesyncListingStale
          expr: max by (connection) (rolesync_listing_age_seconds) > 5 * max by (connection) (rolesync_listing_interval_seconds)
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: The organization of {{ $labels.connection }} has not been read for five intervals, so drift goes unseen.

        - alert: RolesyncObjectsNotReady
          expr: sum by (kind, reason) (rolesync_objects{ready!="True"}) > 0
          for: 30m
          labels:
            severity: warning
          annotations:
            summary: Objects of kind {{ $labels.kind }} have said {{ $labels.reason }} for 30 minutes.

        - alert: RolesyncBackendErrors
          expr: |
            sum by (connection) (rate(rolesync_backend_requests_total{outcome=~"server_error|network_error"}[10m]))
              / sum by (connection) (rate(rolesync_backend_requests_total[10m])) > 0.1
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: More than a tenth of the requests through {{ $labels.connection }} fail.

        - alert: RolesyncThrottled
          expr: sum by (connection) (rate(rolesync_backend_throttled_seconds_total[10m])) > 0.25
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: The backend keeps {{ $labels.connection }} waiting more than a quarter of the time.

        - alert: RolesyncDriftRecurring
          expr: sum by (connection, kind) (increase(rolesync_drift_repaired_total[1h])) > 5
          labels:
            severity: warning
          annotations:
            summary: Something keeps changing what {{ $labels.kind }} objects manage on {{ $labels.connection }}.

        - alert: RolesyncHistoryFailing
          expr: max by (connection) (rolesync_history_failing_seconds) > 600
          labels:
            severity: warning
          annotations:
            summary: The history of {{ $labels.connection }} has not been saved for 10 minutes.

        - alert: RolesyncNotificationsFailing
          expr: max by (connection) (rolesync_notifications_failing_seconds) > 900
          labels:
            severity: warning
          annotations:
            summary: A receiver of {{ $labels.connection }} has not been served for 15 minutes.

        - alert: RolesyncCredentialExpiring
          expr: min by (connection) (rolesync_credential_expiry_timestamp_seconds) - time() < 14 * 86400
          labels:
            severity: warning
          annotations:
            summary: The credential of {{ $labels.connection }} expires within 14 days, or has expired.

        - alert: RolesyncUnmanagedGrants
          expr: max by (connection) (rolesync_unmanaged_grants) > 0
          for: 2h
          labels:
            severity: info
          annotations:
            summary: The organization of {{ $labels.connection }} has grants that no binding names.
