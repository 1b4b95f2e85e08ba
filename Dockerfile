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
# The /secrets folders belong to `node`, because a new volume gets the owner of the folder that it is mounted on.
RUN chmod 755 deploy/bin/* && install -d -o node /secrets/services /secrets/redis /secrets/metrics
ENV NODE_ENV=production HOST=0.0.0.0 PATH=/app/deploy/bin:$PATH
USER node
ENTRYPOINT ["shardyard"]
