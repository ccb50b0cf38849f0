FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/rocflow && /opt/rocflow/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home rocflow && install -d -o rocflow -g rocflow /data
COPY --from=build /opt/rocflow /opt/rocflow
# Compiled code suits one kind of processor, so it is cached with the data rather than built into the image.
ENV PATH=/opt/rocflow/bin:$PATH ROCFLOW_HOME=/data NUMBA_CACHE_DIR=/data/compiled
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# Unlike urllib, http.client takes no notice of http_proxy.
HEALTHCHECK --interval=15s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client, sys; c = http.client.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["rocflow"]
CMD ["serve", "--host", "0.0.0.0"]
