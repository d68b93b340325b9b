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
    configs:
      - source: proxy
        target: /etc/nginx/conf.d/default.conf
    restart: unless-stopped
    depends_on: [msdash]

configs:
  proxy:
    content: |
      server {
        listen 8080;
        server_tokens off;
        client_max_body_size 8m;
        # Docker's own resolver, asked again so that replicas may come and go.
        resolver 127.0.0.11 valid=5s ipv6=off;
        set $$replicas msdash;
        location / {
          proxy_pass http://$$replicas:8050;
          proxy_read_timeout 240s;
        }
      }
