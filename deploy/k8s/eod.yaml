apiVersion: batch/v1
kind: CronJob
metadata:
  name: tickmark-eod
spec:
  # Keep the time and the zone the same as the command's, by which it finds the last business day. On a holiday it
  # asks for the day before again, which changes nothing unless that day has been corrected.
  schedule: "30 17 * * 1-5"
  timeZone: America/New_York
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 43200
  jobTemplate:
    spec:
      backoffLimit: 6
      activeDeadlineSeconds: 28800
      podFailurePolicy:
        rules:
          # The day was run, and some positions failed: trying again would not mend them.
          - action: FailJob
            onExitCodes: {containerName: eod, operator: In, values: [1]}
      template:
        metadata:
          labels: {app.kubernetes.io/name: tickmark-eod}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: eod
              image: tickmark
              command: [tickmark, eod, "--eod-time=17:30", --eod-zone=America/New_York, --calendar=nyse]
              env:
                - name: TICKMARK_NATS_URL
                  valueFrom:
                    secretKeyRef: {name: tickmark-nats, key: eod}
                - name: TICKMARK_NATS_INBOX_PREFIX
                  value: inbox.source.eod
                - name: TICKMARK_API_URL
                  value: http://tickmark-api:80
                - name: TICKMARK_TOKEN
                  valueFrom:
                    secretKeyRef: {name: tickmark-eod, key: token}
              resources:
                requests: {cpu: 50m, memory: 64Mi}
                limits: {memory: 256Mi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
