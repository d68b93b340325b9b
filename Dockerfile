# Any image with Python 3.11 or later will do as the base.
ARG BASE=python:3.11-slim
FROM ${BASE}

# /dev/shm stays writable under a read-only root. Docker gives it 64 MB.
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    PORT=8050 \
    MSDASH_CACHE_DIR=/dev/shm \
    MSDASH_CACHE_MB=32

WORKDIR /app
COPY requirements.txt ./
RUN python3 -m venv /opt/venv && pip install --no-cache-dir -r requirements.txt

COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY msdash msdash
RUN python -m compileall -q . && chmod -R a+rX .

USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import os, http.client as h; c = h.HTTPConnection('127.0.0.1', int(os.environ['PORT']), timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
# gunicorn binds 0.0.0.0:$PORT.
CMD ["gunicorn", "app:server"]
