# Replicas behind one port, sharing their results through Redis: docker compose up --build
services:
  msdash:
    build: .
    environment:
      MSDASH_CACHE_URL: redis://redis:6379/0
    deploy:
      replicas: 2
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped
    depends_on: [redis]

  redis:
    image: redis:7-alpine
    # Only a cache: bounded, and never written to disk.
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]
    restart: unless-stopped

  proxy:
    image: nginx:stable-alpine
    ports: ["${MSDASH_PUBLISH:-127.0.0.1:8050}:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    restart: unless-stopped
    depends_on: [msdash]
