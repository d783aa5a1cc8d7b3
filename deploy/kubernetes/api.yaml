# The API holds no state. docs/operations.md says how to make the Secret and name your image.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: quassign-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: quassign-api}
  template:
    metadata:
      labels: {app: quassign-api}
    spec:
      # Otherwise the Service below would set QUASSIGN_PORT to a tcp:// address.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      containers:
        - name: api
          image: quassign:0.2.0
          command: [quassign, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
          envFrom:
            - secretRef: {name: quassign}
          ports:
            - {name: http, containerPort: 8000}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop:  # keeps answering until the Service has stopped sending requests here
              exec:
                command: [sleep, "5"]
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: quassign
spec:
  selector: {app: quassign-api}
  ports:
    - {name: http, port: 8000, targetPort: http}
