# Build from the repository's root:  docker build -f deploy/Dockerfile -t riskgap .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY riskgap riskgap
RUN python -m venv /opt/riskgap \
    && /opt/riskgap/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask]"

FROM python:3.11-slim
COPY --from=build /opt/riskgap /opt/riskgap
RUN useradd --uid 10001 --create-home --home-dir /var/lib/riskgap riskgap
USER 10001
WORKDIR /var/lib/riskgap
ENV PATH=/opt/riskgap/bin:$PATH \
    NUMBA_CACHE_DIR=/var/lib/riskgap/compiled \
    RISKGAP_HOME=/var/lib/riskgap \
    RISKGAP_LISTEN=0.0.0.0:19808 \
    RISKGAP_LOG_FORMAT=json
EXPOSE 19808
# With TLS on, override this check: it speaks plain HTTP.
HEALTHCHECK CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:19808/healthz', timeout=5)"]
ENTRYPOINT ["riskgap"]
CMD ["run"]
