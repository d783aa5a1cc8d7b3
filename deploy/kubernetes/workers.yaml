# The autoscaler below sets the number of replicas.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: quassign-worker
spec:
  selector:
    matchLabels: {app: quassign-worker}
  template:
    metadata:
      labels: {app: quassign-worker}
    spec:
      enableServiceLinks: false  # see api.yaml
      automountServiceAccountToken: false
      # On SIGTERM a worker saves its best and requeues its shard, which takes a few seconds.
      terminationGracePeriodSeconds: 15
      containers:
        - name: worker
          image: quassign:0.2.0
          command: [quassign, worker]
          env:
            - name: QUASSIGN_REDIS_URL
              valueFrom:
                secretKeyRef: {name: quassign, key: QUASSIGN_REDIS_URL}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "1"}  # a worker sizes its threads by this quota
          # Readiness paces a rollout. It is no liveness probe, because it also fails while Redis
          # is away, when searches must go on; `quassign worker` restarts a dead worker itself.
          readinessProbe:
            exec:
              command: [python, -m, service.launcher.probe]
            periodSeconds: 60
            timeoutSeconds: 30
          volumeMounts:
            - {name: kernels, mountPath: /var/cache/quassign}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      volumes:
        - {name: kernels, emptyDir: {}}
---
# One worker for each shard that waits or runs.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: quassign-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: quassign-worker}
  minReplicas: 1
  maxReplicas: 16
  metrics:
    - type: External
      external:
        metric: {name: quassign_shards_in_demand}
        target: {type: AverageValue, averageValue: "1"}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 300  # a new pod compiles its kernels, so keep warm ones a while
