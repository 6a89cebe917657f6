# patches/service.yaml adds the image, the port, the probes and the security contexts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tickmark-api
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tickmark-api}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tickmark-api}
      containers:
        - name: service
          command: [api, --tokens=/etc/tickmark/tokens.yaml]
          envFrom:
            - configMapRef: {name: tickmark-settings}
          env:
            - name: TICKMARK_NATS_URL
              valueFrom:
                secretKeyRef: {name: tickmark-nats, key: api}
            - name: TICKMARK_NATS_INBOX_PREFIX
              value: inbox.api
            - name: TICKMARK_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: tickmark-database, key: reader}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          lifecycle:
            preStop:
              sleep: {seconds: 5} # until the Service has stopped sending requests here
          volumeMounts:
            - {name: tokens, mountPath: /etc/tickmark, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: tickmark-tokens}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tickmark-api
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tickmark-api}
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tickmark-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tickmark-api}
---
apiVersion: v1
kind: Service
metadata:
  name: tickmark-api
spec:
  selector: {app.kubernetes.io/name: tickmark-api}
  ports:
    - {name: http, port: 80, targetPort: http}
