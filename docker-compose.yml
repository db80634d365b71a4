# Needs lanyard.yaml and .env beside it: see docs/install.md. Put a proxy that ends TLS in front of port 3000.
services:
  lanyard:
    build: .
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 30s
    ports: ['127.0.0.1:3000:3000']
    env_file: .env
    environment:
      LANYARD_SECRET: ${LANYARD_SECRET:?set it in .env}
      DATABASE_URL: postgres://lanyard:${POSTGRES_PASSWORD:?set it in .env}@postgres/lanyard
      REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis
    volumes:
      - type: bind
        source: ./lanyard.yaml
        target: /config/lanyard.yaml
        read_only: true
      - backups:/home/node
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: lanyard
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ['postgres:/var/lib/postgresql']
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=lanyard]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Kept on disk, so that a restart does not reset the limits on guesses and messages.
    command: [redis-server, --appendonly, 'yes', --requirepass, '${REDIS_PASSWORD:?set it in .env}']
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ['redis:/data']
    healthcheck:
      test: [CMD-SHELL, 'redis-cli ping | grep -q PONG']
      interval: 5s
      retries: 12

volumes:
  backups:
  postgres:
  redis:
