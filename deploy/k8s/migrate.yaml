apiVersion: batch/v1
kind: Job
metadata:
  name: tickmark-migrate
spec:
  # A Job cannot be changed, so this one removes itself, and the next apply makes it again.
  ttlSecondsAfterFinished: 300
  backoffLimit: 10
  template:
    metadata:
      labels: {app.kubernetes.io/name: tickmark-migrate}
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
        - name: migrate
          image: tickmark
          command: [tickmark, migrate, --grant-read=tickmark_reader]
          env:
            - name: TICKMARK_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: tickmark-database, key: owner}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
