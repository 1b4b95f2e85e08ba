import { OperatorError } from '@shardyard/protocol';

export interface InfluxWriter {
  readonly url: string;
  readonly adminToken: string;
  readonly bucket: string;
  /** Has the form `user:password`. */
  readonly login: string;
}

interface Authorization {
  readonly id: string;
  /** In this API the field holds the user's name. */
  readonly token: string;
  readonly permissions: readonly { readonly action: string }[];
}

/** A version 1 write finds its bucket only among those that the user may read, and otherwise gets a 404. */
const ACTIONS = ['read', 'write'];
/** https://docs.influxdata.com/influxdb/v2/api-guide/influxdb-1x/ */
const LOGINS_PATH = '/private/legacy/authorizations';
const TIMEOUT_MS = 30_000;

/**
 * Gives InfluxDB 2 a user for this bucket alone. It is a version 1 user, because its password can be chosen before
 * InfluxDB runs, so the services need not wait for InfluxDB. A token is always chosen by the server.
 */
export async function ensureInfluxWriter({ url, adminToken, bucket, login }: InfluxWriter): Promise<void> {
  async function call(path: string, body?: object, method = body ? 'POST' : 'GET'): Promise<string> {
    const response = await fetch(`${url}${path}`, {
      method,
      headers: { authorization: `Token ${adminToken}`, 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((cause) => {
      throw new OperatorError(`InfluxDB does not answer at ${url}. See \`docker compose logs influxdb\`.`, { cause });
    });
    if (response.ok) return response.text();
    const advice =
      response.status === 401
        ? 'Its data is older than the secrets. Remove the volumes influx-data and influx-config to start it afresh.'
        : 'See `docker compose logs influxdb`.';
    throw new OperatorError(`InfluxDB answered ${response.status} to ${path}. ${advice}`);
  }

  const [user, password] = login.split(':');
  const { authorizations }: { authorizations: Authorization[] } = JSON.parse(await call(LOGINS_PATH));
  const existing = authorizations.find(({ token }) => token === user);
  let id = existing?.id;
  if (existing && !ACTIONS.every((needed) => existing.permissions.some(({ action }) => action === needed))) {
    // The API cannot change a user's permissions.
    await call(`${LOGINS_PATH}/${id}`, undefined, 'DELETE');
    id = undefined;
  }
  if (id === undefined) {
    const { buckets }: { buckets: { id: string; orgID: string }[] } = JSON.parse(
      await call(`/api/v2/buckets?name=${encodeURIComponent(bucket)}`),
    );
    const [found] = buckets;
    if (!found) throw new OperatorError(`InfluxDB has no bucket named ${bucket}. Create it, and run this again.`);
    const resource = { type: 'buckets', id: found.id, orgID: found.orgID };
    const permissions = ACTIONS.map((action) => ({ action, resource }));
    id = JSON.parse(await call(LOGINS_PATH, { token: user, orgID: found.orgID, permissions })).id;
  }
  await call(`${LOGINS_PATH}/${id}/password`, { password });
}
