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
# Copied files keep the modes that the umask gave them, which may shut out the image's user. The folders belong to that
# user, because a new volume gets the owner of the folder that it is mounted on.
RUN chmod 644 package.json && chmod 755 node_modules/shardyard/deploy/bin/* \
  && install -d -o node /app/data /secrets/services /secrets/redis /secrets/metrics
ENV NODE_ENV=production HOST=0.0.0.0 PATH=/app/node_modules/shardyard/deploy/bin:$PATH
# This is the user `node`. Kubernetes needs the number to see that it is not root.
USER 1000:1000
ENTRYPOINT ["shardyard"]
