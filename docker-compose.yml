# Needs REDIS_PASSWORD and QUASSIGN_API_KEYS, for example in .env: see docs/operations.md.
# To scale: docker compose up --detach --scale worker=8

x-quassign: &quassign
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  depends_on:
    redis:
      condition: service_healthy

x-store: &store
  QUASSIGN_REDIS_URL: redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379

services:
  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --port
      - "6379"
      - --dir
      - /data
      - --requirepass
      - ${REDIS_PASSWORD:?set it to letters and digits}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - 5gb
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits}
    restart: unless-stopped
    volumes:
      - store:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 5s
      start_period: 60s

  api:
    <<: *quassign
    command: [quassign, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      <<: *store
      QUASSIGN_API_KEYS: ${QUASSIGN_API_KEYS:?set it to a comma-separated list of keys}
    ports:
      - ${API_ADDRESS:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/readyz", trust_env=False).raise_for_status()
      interval: 10s
      start_period: 30s

  worker:
    <<: *quassign
    command: [quassign, worker]
    environment:
      <<: *store
      QUASSIGN_CACHE_DIR: /var/cache/quassign
    cpus: ${WORKER_CPUS:-1}  # a worker sizes its threads by this quota
    volumes:
      - kernels:/var/cache/quassign
    healthcheck:
      test: [CMD, python, -m, service.launcher.probe]
      interval: 60s
      timeout: 30s
      start_period: 30s

volumes:
  store:
  kernels:
