FROM python:3.11.14-slim-bookworm AS build

WORKDIR /source
COPY . .
RUN python -m venv /opt/twin \
    && /opt/twin/bin/pip install --no-cache-dir --constraint constraints.txt '.[fmi,modbus,opcua,sparkplug]'

FROM python:3.11.14-slim-bookworm

# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --home-dir /data twin \
    && install --directory --owner twin --group twin /data /provisioning
COPY --from=build /opt/twin /opt/twin

ENV PATH=/opt/twin/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    TWIN_CACHE=/data/cache
USER 10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["twin"]
CMD ["serve", "--start", "plant", "--host", "0.0.0.0", "--port", "8000", "--no-browser"]
