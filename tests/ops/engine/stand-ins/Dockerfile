# Images for an engine without a registry. Node and Redis are the real programs. InfluxDB and Grafana are small scripts
# that read the same variables and files, under the same user ids.
FROM stand-in-base AS node
RUN useradd --uid 1000 --create-home node
COPY ca.crt /root/ca.crt
COPY npmrc /root/.npmrc
# Behind a proxy, pnpm would open a connection for each package.
ENV PNPM_CONFIG_NETWORK_CONCURRENCY=8

FROM stand-in-base AS redis
RUN install -d -o redis /data
USER redis

FROM node AS influxdb
COPY --chown=1000 influxdb.mjs /
RUN install -d -o 1000 /var/lib/influxdb2
USER 1000
CMD ["node", "/influxdb.mjs"]

FROM node AS grafana
COPY --chown=472 grafana.mjs /
USER 472
CMD ["node", "/grafana.mjs"]
