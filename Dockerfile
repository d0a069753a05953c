ARG BASE=python:3.15-slim-trixie

FROM ${BASE} AS base
# The kernels are compiled for no CPU in particular, so that they fit wherever the image runs.
ENV PATH=/opt/mrr/bin:$PATH \
    MRR_CACHE_DIR=/opt/mrr/kernels \
    NUMBA_CPU_NAME=generic

FROM base AS build
WORKDIR /src
COPY deploy/requirements.txt .
RUN python -m venv /opt/mrr && pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY proto proto
COPY server server
COPY client/mrr_client client/mrr_client
COPY simulator simulator
# Planning compiles the engine's kernels, and a short sweep with its bound those of the simulator.
RUN pip install --no-cache-dir --no-deps . \
    && pip check \
    && python -c "from mrr_server.scheduler import Scheduler; Scheduler().warm_up()" \
    && mrr-sim sweep --policies edf --seeds 1 --packets 200 --jobs 1 --no-report --out sweep \
    && chmod -R a+rX,go-w /opt/mrr

FROM base
COPY --from=build /opt/mrr /opt/mrr
ENV HOME=/tmp \
    MRR_LISTEN=0.0.0.0:50051 \
    MRR_METRICS=0.0.0.0:9464
USER 10001:10001
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["mrr-call", "health"]
ENTRYPOINT ["mrr-server"]
