# This stage has git and compilers, for the dependencies that need them.
FROM node:24.22.3-bookworm AS dependencies
WORKDIR /app
COPY package*.json *.tgz ./
RUN npm install --omit=dev --no-audit --no-fund

# Compose mounts bot/ into this image, so only a change of dependencies needs a new build.
FROM node:24.22.3-bookworm-slim
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY package.json ./
# The /secrets folders belong to `node`, because a new volume gets the owner of the folder that it is mounted on.
RUN chmod 755 node_modules/shardyard/deploy/bin/* && install -d -o node /secrets/services /secrets/redis /secrets/metrics
ENV NODE_ENV=production HOST=0.0.0.0 PATH=/app/node_modules/shardyard/deploy/bin:$PATH
USER node
ENTRYPOINT ["shardyard"]
