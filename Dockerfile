FROM node:24.22.3-bookworm AS build
WORKDIR /source
COPY . .
RUN npm run build

FROM node:24.22.3-bookworm AS dependencies
WORKDIR /app
COPY package.json pnpm-lock.yaml pnpm-workspace.yaml ./
RUN npx --yes "$(node -p "require('./package.json').packageManager")" install --prod --frozen-lockfile --ignore-scripts

FROM node:24.22.3-bookworm-slim
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /source/dist dist
COPY package.json LICENSE ./
COPY deploy/bin deploy/bin
# Copied files keep the modes that the umask gave them, which may shut out the image's user. The folders belong to that
# user, because a new volume gets the owner of the folder that it is mounted on.
RUN chmod 644 package.json LICENSE && chmod -R 755 deploy \
  && install -d -o node /app/data /secrets/services /secrets/redis /secrets/metrics
ENV NODE_ENV=production HOST=0.0.0.0 PATH=/app/deploy/bin:$PATH
# This is the user `node`. Kubernetes needs the number to see that it is not root.
USER 1000:1000
ENTRYPOINT ["shardyard"]
