# patches/service.yaml adds the image, the port, the probes and the security contexts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tickmark-ingest
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-ingest}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tickmark-ingest}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tickmark-ingest}
      containers:
        - name: service
          command: [ingest, --no-migrate]
          envFrom:
            - configMapRef: {name: tickmark-settings}
            - configMapRef: {name: tickmark-workers}
          env:
            - name: TICKMARK_NATS_URL
              valueFrom:
                secretKeyRef: {name: tickmark-nats, key: ingest}
            - name: TICKMARK_NATS_INBOX_PREFIX
              value: inbox.ingest
            - name: TICKMARK_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: tickmark-database, key: owner}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tickmark-ingest
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tickmark-ingest}
  minReplicas: 2
  maxReplicas: 8 # one for each lane
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tickmark-ingest
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-ingest}
