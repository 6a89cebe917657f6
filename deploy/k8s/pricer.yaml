# patches/service.yaml adds the image, the port, the probes and the security contexts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tickmark-pricer
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-pricer}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tickmark-pricer}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tickmark-pricer}
      containers:
        - name: service
          command: [pricer, --no-migrate, --methods=/etc/tickmark/methods.yaml]
          envFrom:
            - configMapRef: {name: tickmark-settings}
            - configMapRef: {name: tickmark-workers}
          env:
            - name: TICKMARK_NATS_URL
              valueFrom:
                secretKeyRef: {name: tickmark-nats, key: pricer}
            - name: TICKMARK_NATS_INBOX_PREFIX
              value: inbox.pricer
            - name: TICKMARK_THIN_AFTER
              value: 1h
            - name: TICKMARK_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: tickmark-database, key: owner}
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
          volumeMounts:
            - {name: methods, mountPath: /etc/tickmark, readOnly: true}
      volumes:
        - name: methods
          configMap: {name: tickmark-methods}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tickmark-pricer
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tickmark-pricer}
  minReplicas: 2
  maxReplicas: 8 # up to 16, one for each partition, if Postgres has the connections
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tickmark-pricer
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-pricer}
