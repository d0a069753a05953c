# Stateless replicas behind a headless Service. Clients dial dns:///mrr-scheduler:50051.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mrr-scheduler
spec:
  replicas: 2
  # A cluster's DNS may cache a name for 30 s, and most gRPC clients look it up no more often. So a
  # new pod serves for longer than that before an old one goes, and no client's list is all dead.
  minReadySeconds: 35
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: mrr-scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mrr-scheduler}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mrr-scheduler}
      containers:
        - name: server
          image: mrr-scheduler:1.2.0  # build it, push it, and put your registry's name in front
          env:
            - {name: MRR_SOLVER, value: native}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # No CPU limit: throttling pauses a process for tens of slots at a time.
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}  # for one worker under a flood, at the default --max-waiting-bytes
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 1
            failureThreshold: 300  # room to compile, should the image's kernels not fit the node
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 50051}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: mrr-scheduler
spec:
  clusterIP: None  # DNS lists every ready replica, and the client chooses among them
  selector: {app.kubernetes.io/name: mrr-scheduler}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
