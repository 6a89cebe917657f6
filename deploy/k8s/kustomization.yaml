# The three services, the migration and the end of day. NATS, Postgres and the Secrets are yours to provide: see
# docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tickmark

resources:
  - ingest.yaml
  - pricer.yaml
  - api.yaml
  - migrate.yaml
  - eod.yaml

labels:
  - pairs:
      app.kubernetes.io/part-of: tickmark
    includeTemplates: true

images:
  - name: tickmark
    newTag: devel

configMapGenerator:
  - name: tickmark-settings
    literals:
      - TICKMARK_HTTP=:8080
      - TICKMARK_LOG_FORMAT=json
  - name: tickmark-workers
    literals:
      - TICKMARK_STREAM_REPLICAS=3
      - TICKMARK_STREAM_MAX_BYTES=1GiB
  - name: tickmark-methods
    files:
      - methods.yaml

patches:
  - path: patches/service.yaml
    target: {kind: Deployment}
