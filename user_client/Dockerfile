# Build from the repository's root. The client computes no pairings, so it has no kernel.

# Empty means the default, because Compose 1.29 passes an unset argument as empty.
ARG PYTHON_IMAGE
ARG RUNTIME=${PYTHON_IMAGE:-python:3.11-slim-bookworm}
# Where pip runs. Package settings in this image do not reach the result.
ARG PIP_IMAGE

FROM ${PIP_IMAGE:-$RUNTIME} AS package
WORKDIR /source
COPY pyproject.toml requirements.lock ./
# Dependencies first, so that a change to the code does not fetch them again.
RUN python -m venv /opt/p3 \
    && python -c "import tomllib; \
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > needs \
    && /opt/p3/bin/pip install --no-cache-dir --constraint requirements.lock --requirement needs
COPY README.md ./
COPY common common
COPY owner_service/p3_owner owner_service/p3_owner
COPY cloud_service/p3_cloud cloud_service/p3_cloud
COPY user_client/p3_client user_client/p3_client
RUN /opt/p3/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM ${RUNTIME}
COPY --from=package /opt/p3 /opt/p3
ENV PATH=/opt/p3/bin:$PATH P3_PROFILE=/profile/admin.profile
WORKDIR /work
# Copied, not mounted: they are readable whatever the clone's owner and modes.
COPY --chown=10001:10001 examples/notes examples/notes
# A new volume takes its owner and mode from the image's folder, so all three images use one id.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp p3 \
    && install -d -o p3 -g p3 -m 700 /profile
USER 10001:10001
ENTRYPOINT ["p3"]
CMD ["--help"]
