# Any image with glibc, `useradd`, and Python 3.11 or later as `python`, with its venv module.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build

WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY solver_core solver_core
COPY quassign quassign
COPY workers workers
COPY service service
# As a constraint, the lock file pins every version without bringing in the development tools.
RUN python -m venv /opt/quassign \
    && /opt/quassign/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM ${BASE}

# A named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home quassign \
    && install --directory --owner quassign /var/cache/quassign /var/lib/quassign
COPY --from=build /opt/quassign /opt/quassign

ENV PATH="/opt/quassign/bin:$PATH" \
    QUASSIGN_CACHE_DIR=/var/cache/quassign \
    QUASSIGN_DATA_DIR=/var/lib/quassign
USER 10001
WORKDIR /home/quassign
EXPOSE 8000
CMD ["quassign", "serve", "--host", "0.0.0.0"]
