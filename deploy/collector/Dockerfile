# From the root of a checkout: docker build -f deploy/collector/Dockerfile -t iofs-collector .
FROM node:20.20-bookworm-slim AS build
WORKDIR /src
COPY . .
RUN scripts/setup

# The collector needs the bundle alone: none of the native packages that mount a filesystem.
FROM node:20.20-bookworm-slim
COPY --from=build /src/package.json /opt/iofs/
COPY --from=build /src/packages/cli/bin /opt/iofs/packages/cli/bin
COPY --from=build /src/packages/cli/dist /opt/iofs/packages/cli/dist
RUN ln -s /opt/iofs/packages/cli/bin/iofs /usr/local/bin/iofs && install -d -m 700 -o node -g node /data
USER node
ENV IOFS_DATA_DIR=/data
VOLUME /data
EXPOSE 8471
# A plain connection, because the port may speak HTTP or HTTPS. It opens only once the collector is ready.
HEALTHCHECK CMD ["node", "-e", "net.connect(8471, '127.0.0.1', () => process.exit(0))"]
ENTRYPOINT ["iofs", "collector", "--listen", "0.0.0.0:8471"]
