import type { Broker } from '@shardyard/broker';
import type { StreamKind } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import { shareEvents } from '../bot-shard.ts';
import type { Holder, Predecessor, Progress, RecordName, StoredHolder } from './progress.ts';

export type SaveResult = 'saved' | 'taken';

export interface StoredRecord extends RecordName {
  readonly holder: StoredHolder;
  /** Undefined for a moment after the record was first taken. */
  readonly progress: Progress | undefined;
}

const takeScript = defineScript<string[] | null>(new URL('../lua/take-record.lua', import.meta.url));
const saveScript = defineScript<SaveResult>(new URL('../lua/save-progress.lua', import.meta.url));
const deleteScript = defineScript<null>(new URL('../lua/delete-record.lua', import.meta.url));

const fieldOf = ({ kind, shard }: RecordName): string => `${kind}/${shard.id}/${shard.count}`;

function parseField(field: string): RecordName {
  const [kind, id, count] = field.split('/');
  return { kind: kind as StreamKind, shard: { id: Number(id), count: Number(count) } };
}

/**
 * Keeps the progress of every bot shard in Redis, so that any instance can continue it. Two hashes hold a `Progress` and
 * a `StoredHolder` for each record, under the field `<kind>/<shard id>/<shard count>`. Every method is safe to repeat.
 */
export class ProgressStore {
  readonly #broker: Broker;
  readonly #keys: readonly [holders: string, progress: string];

  constructor(broker: Broker) {
    this.#broker = broker;
    this.#keys = [broker.keys.named('{gateway-proxy}:holders'), broker.keys.named('{gateway-proxy}:progress')];
  }

  /** The holders of this record, and of the records of other shard counts that share events with it. */
  async readHolders(name: RecordName): Promise<StoredHolder[]> {
    const fields = [fieldOf(name), ...(await this.#fieldsOfOtherCounts(name))];
    const holders = await this.#broker.redis.hmget(this.#keys[0], ...fields);
    return holders.flatMap((json) => (json ? (JSON.parse(json) as StoredHolder) : []));
  }

  /** Takes the record for a new session. Returns the progress of its predecessors, which is empty at the first start. */
  async take(name: RecordName, holder: Holder): Promise<Predecessor[]> {
    const otherFields = await this.#fieldsOfOtherCounts(name);
    const args = [fieldOf(name), this.#holderJson(holder), 0, ...otherFields];
    const progressList = (await takeScript(this.#broker.redis, this.#keys, args)) ?? [];
    return [fieldOf(name), ...otherFields].flatMap((field, index) => {
      const json = progressList[index];
      return json ? { shard: parseField(field).shard, progress: JSON.parse(json) as Progress } : [];
    });
  }

  /** Takes the record for a Resume. Returns undefined if it does not belong to the holder's session. */
  async takeBack(name: RecordName, holder: Holder): Promise<Progress | undefined> {
    const args = [fieldOf(name), this.#holderJson(holder), 1];
    const [json] = (await takeScript(this.#broker.redis, this.#keys, args)) ?? [];
    const progress = json ? (JSON.parse(json) as Progress) : undefined;
    return progress?.sessionId === holder.sessionId ? progress : undefined;
  }

  save(
    name: RecordName,
    holder: Holder & Pick<StoredHolder, 'isClosedByBot'>,
    progress: Progress,
  ): Promise<SaveResult> {
    const args = [fieldOf(name), holder.writerId, this.#holderJson(holder), JSON.stringify(progress)];
    return saveScript(this.#broker.redis, this.#keys, args);
  }

  async readAll(): Promise<StoredRecord[]> {
    const { redis } = this.#broker;
    const [holders, progress] = await Promise.all([redis.hgetall(this.#keys[0]), redis.hgetall(this.#keys[1])]);
    return Object.entries(holders).map(([field, json]) => ({
      ...parseField(field),
      holder: JSON.parse(json) as StoredHolder,
      progress: progress[field] === undefined ? undefined : (JSON.parse(progress[field]) as Progress),
    }));
  }

  async delete(record: StoredRecord): Promise<void> {
    await deleteScript(this.#broker.redis, this.#keys, [fieldOf(record), record.holder.writerId]);
  }

  #holderJson(holder: Holder): string {
    return JSON.stringify({ ...holder, seenAt: Math.round(this.#broker.clock.now()) });
  }

  async #fieldsOfOtherCounts({ kind, shard }: RecordName): Promise<string[]> {
    const fields = await this.#broker.redis.hkeys(this.#keys[0]);
    return fields.filter((field) => {
      const other = parseField(field);
      return other.kind === kind && other.shard.count !== shard.count && shareEvents(other.shard, shard);
    });
  }
}
