x-rocflow: &rocflow
  build: .
  init: true
  restart: unless-stopped
  environment:
    ROCFLOW_API_KEY: ${ROCFLOW_API_KEY:?Set ROCFLOW_API_KEY}
    ROCFLOW_DATABASE_URL: postgresql://rocflow@database/rocflow
    ROCFLOW_WORKER_THREADS: "1"
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  volumes:
    - data:/data
  depends_on:
    database:
      condition: service_healthy

services:
  api:
    <<: *rocflow
    command: [serve, --host, 0.0.0.0, --workers, "2", --no-worker]
    ports:
      - "8000:8000"
    stop_grace_period: 15s

  worker:
    <<: *rocflow
    command: [worker]
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: rocflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rocflow]
      interval: 5s
      retries: 12

volumes:
  data:
  database:
