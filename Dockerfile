# The three images. Choose one with --target: user, cloud or owner.

# Empty means the default, because Compose 1.29 passes an unset argument as empty.
ARG PYTHON_IMAGE
ARG RUNTIME=${PYTHON_IMAGE:-python:3.11-slim-bookworm}
# Where pip runs. Package settings in this image do not reach the result.
ARG PIP_IMAGE
ARG RUST_IMAGE

FROM ${PIP_IMAGE:-$RUNTIME} AS package
# Dependencies first, so that a change to the code does not fetch them again.
COPY pyproject.toml requirements.lock /source/
RUN cd /source && python -m venv /opt/p3 \
    && python -c "import tomllib; \
print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > needs \
    && /opt/p3/bin/pip install --no-cache-dir --constraint requirements.lock --requirement needs
# .dockerignore lets only the source through.
COPY . /source
ARG EXTRAS=
RUN cd /source \
    && /opt/p3/bin/pip install --no-cache-dir --constraint requirements.lock ".${EXTRAS:+[$EXTRAS]}"

FROM ${RUNTIME} AS installed
# A new volume takes its owner and mode from the image's folder, so all three images use one id.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp p3 \
    && install -d -o p3 -g p3 -m 700 /data /bundle /profile /office \
    && install -d -m 1777 /state
COPY --from=package /opt/p3 /opt/p3
ENV PATH=/opt/p3/bin:$PATH

# The client computes no pairings. It stands before the kernel, which it then never waits for.
FROM installed AS user
ENV P3_PROFILE=/profile/admin.profile
WORKDIR /work
# Copied, not mounted: they are readable whatever the clone's owner and modes.
COPY --chown=10001:10001 examples/notes examples/notes
USER 10001:10001
ENTRYPOINT ["p3"]
CMD ["--help"]

FROM ${RUST_IMAGE:-rust:1.95-slim-bookworm} AS kernel
COPY common/kernel /kernel
# The kernel uses Python's stable ABI, so it builds without an interpreter.
RUN cd /kernel && PYO3_NO_PYTHON=1 cargo build --release --locked \
    && mv target/release/lib_kernel.so /_kernel.abi3.so && rm -r target

FROM installed AS service
COPY --from=kernel /_kernel.abi3.so /tmp/
# The package would run without its kernel, and be many times slower.
RUN mv /tmp/_kernel.abi3.so /opt/p3/lib/python3.*/site-packages/p3_common/ \
    && python -c "import p3_common._kernel"
ENV P3_KERNEL=native

FROM service AS cloud
USER 10001:10001
ENV P3_CLOUD_DATA=/data P3_CLOUD_LISTEN=0.0.0.0:7402
EXPOSE 7402
HEALTHCHECK --interval=10s --timeout=15s --start-period=60s CMD ["p3-cloud", "health"]
ENTRYPOINT ["p3-cloud"]
CMD ["serve"]

FROM service AS owner
# Tesseract reads scans in English. Name tesseract-ocr-deu and the like for other languages.
ARG MORE_READERS
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tesseract-ocr $MORE_READERS \
    && rm -r /var/lib/apt/lists/*
USER 10001:10001
ENV P3_OWNER_DATA=/data P3_OWNER_LISTEN=0.0.0.0:7401
EXPOSE 7401
# It is healthy only once it has upgraded what an earlier release stored, which can take hours.
HEALTHCHECK --interval=10s --timeout=15s --start-period=48h CMD ["p3-owner", "health"]
ENTRYPOINT ["p3-owner"]
CMD ["serve"]
