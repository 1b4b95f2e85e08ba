import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { FencedError } from '../streams/entry.ts';
import { align, type TrailStep } from './align.ts';
import { WRITE_KEYS_LUA, writeKeys } from './keys.ts';

/**
 * What the append script does with the two sets of shards during a reshard.
 *
 * | Phase  | Old set's events            | New set's events                      |
 * |--------|-----------------------------|---------------------------------------|
 * | warm   | appended                    | dropped                               |
 * | trail  | appended, noted in `trail`  | dropped                               |
 * | shadow | appended, noted in `trail`  | held in `shadow`, noted in `trail`    |
 * | frozen | dropped                     | held in `shadow`, noted in `trail`    |
 *
 * Between steps the caller waits for one set to catch up, in this order: trail, new, shadow, old, oldMark, new,
 * newMark, old, frozen, new, release. So the held events begin within the old set's trail and reach past its end,
 * and every event that both sets got lies on the shared side of one of the marks.
 *
 * Interactions cannot wait, and need no aligning since no two are alike. `overlap` remembers those that have passed,
 * and the new set's take over at the freeze. Until then only the old set appends, so a rollback doubles nothing.
 */
export type OverlapStep = 'warm' | 'trail' | 'shadow' | 'oldMark' | 'newMark' | 'frozen';

export interface OverlapOptions {
  /** The coordinator's fencing token. */
  readonly token: number;
  readonly oldGeneration: number;
  readonly oldCount: number;
  readonly newGeneration: number;
}

export interface Release {
  readonly unaligned: number;
  /** Partitions that had lost their part of the overlap. */
  readonly forgotten: number;
}

const PRELUDE = `#!lua flags=allow-oom
${WRITE_KEYS_LUA}
local token, oldGeneration, oldCount, coming = unpack(ARGV, 1, 4)
local state = redis.call('HMGET', writers, 'coordinator', 'live', 'reshard')
if tonumber(state[1] or 0) > tonumber(token) then return 'fenced' end
redis.call('HSET', writers, 'coordinator', token)
local isDone = tonumber(state[2] or 0) >= tonumber(coming)
local phase = string.match(state[3] or '', '(%a+) ' .. coming .. ' ')
local function clear()
  redis.call('HDEL', writers, 'reshard')
  redis.call('UNLINK', trail, shadow, overlap)
end
`;

/** ARGV after the prelude's: the step, the channel of interactions, and for `warm` the vacant shards. */
const stepScript = defineScript<string>(`${PRELUDE}
local step, channel = ARGV[5], ARGV[6]
local follows = { trail = 'warm', shadow = 'trail', oldMark = 'shadow', newMark = 'shadow', frozen = 'shadow' }
if isDone or (phase == step and step ~= 'warm') then return 'ok' end
if step == 'warm' then
  clear()
  redis.call('HSETNX', writers, 'live', oldGeneration)
  for i = 7, #ARGV do redis.call('HSET', overlap, 'vacant:' .. ARGV[i], '') end
elseif phase ~= follows[step] then
  return 'lost'
elseif step == 'frozen' then
  local owed = {}
  for _, held in ipairs(redis.call('HVALS', overlap)) do
    if held ~= '' then owed[#owed + 1] = { cmsgpack.unpack(held) } end
  end
  table.sort(owed, function(a, b) return tonumber(a[4]) < tonumber(b[4]) end)
  for _, e in ipairs(owed) do redis.call('XADD', interactions, '*', 't', e[1], 'd', e[2], 'shard', e[3], 's', e[4]) end
  redis.call('PUBLISH', channel, '')
end
if string.find(step, 'Mark') then redis.call('RPUSH', trail, step)
else redis.call('HSET', writers, 'reshard', step .. ' ' .. coming .. ' ' .. oldCount) end
return 'ok'
`);

/**
 * Moves held events to the stream, and lets the new set append once none is left.
 * ARGV after the prelude's: the channel, and a digit for each held event, 0 to drop it. Later ones are kept.
 */
const releaseScript = defineScript<string>(`${PRELUDE}
if isDone then return 'ok' end
local released, bytes = tonumber(redis.call('HGET', overlap, 'released') or 0), 0
for _ = 1, 1000 do
  local held = phase == 'frozen' and redis.call('LPOP', shadow)
  if not held then
    clear()
    redis.call('HSET', writers, 'live', coming)
    redis.call('PUBLISH', ARGV[5], '')
    return phase == 'frozen' and 'ok' or 'lost'
  end
  released, bytes = released + 1, bytes + #held
  if string.sub(ARGV[6], released, released) ~= '0' then
    local t, d, shard, s = cmsgpack.unpack(held)
    redis.call('XADD', events, '*', 't', t, 'd', d, 'shard', shard, 's', s)
  end
  if bytes > 1e6 then break end
end
redis.call('HSET', overlap, 'released', released)
return 'more'
`);

/** Removes what is left of the overlap, and the marks of every set but the live one. */
const endScript = defineScript<string>(`${PRELUDE}
clear()
local kept = isDone and state[2] or oldGeneration
for _, field in ipairs(redis.call('HKEYS', writers)) do
  local generation = string.match(field, '^%a+:(%d+):')
  if generation and generation ~= kept then redis.call('HDEL', writers, field) end
end
return 'ok'
`);

const TRAIL_PAGE = 10_000;

function toStep(text: string): TrailStep {
  const [kind, subject, digest, at] = text.split(' ');
  return (digest === undefined ? { kind } : { kind, subject, digest, at: Number(at) }) as TrailStep;
}

/** Hands every partition from one set of shards to the next. Each method is safe to repeat, also by a successor. */
export class ReshardOverlap {
  readonly #link: BrokerDeps;
  readonly #options: OverlapOptions;

  constructor(link: BrokerDeps, options: OverlapOptions) {
    this.#link = link;
    this.#options = options;
  }

  /** Starts over. The new set's events pass at once for the guilds of old shards that are vacant. */
  async warm(vacant: readonly number[]): Promise<void> {
    await this.#everywhere((partition) => this.#step(partition, 'warm', vacant));
  }

  /** Returns false if a partition has lost the step before. */
  async step(step: Exclude<OverlapStep, 'warm'>): Promise<boolean> {
    const replies = await this.#everywhere((partition) => this.#step(partition, step));
    return !replies.includes('lost');
  }

  async release(): Promise<Release> {
    const outcomes = await this.#everywhere(async (partition) => {
      const { keep, unaligned } = align(await this.#readTrail(partition));
      const args = [this.#link.keys.appendedChannel('events', partition), keep.map(Number).join('')];
      let reply = 'more';
      while (reply === 'more') reply = await this.#run(releaseScript, partition, args);
      return { unaligned, isForgotten: reply === 'lost' };
    });
    return {
      unaligned: outcomes.reduce((sum, { unaligned }) => sum + unaligned, 0),
      forgotten: outcomes.filter(({ isForgotten }) => isForgotten).length,
    };
  }

  /** Cleans up after a release, or calls off an overlap that has not been frozen. */
  async end(): Promise<void> {
    await this.#everywhere((partition) => this.#run(endScript, partition, []));
  }

  #step(partition: number, step: OverlapStep, vacant: readonly number[] = []): Promise<string> {
    return this.#run(stepScript, partition, [
      step,
      this.#link.keys.appendedChannel('interactions', partition),
      ...vacant,
    ]);
  }

  async #readTrail(partition: number): Promise<TrailStep[]> {
    const key = this.#link.keys.inPartition('trail', partition);
    const steps: TrailStep[] = [];
    while (true) {
      const page = await this.#link.redis.lrange(key, steps.length, steps.length + TRAIL_PAGE - 1);
      steps.push(...page.map(toStep));
      if (page.length < TRAIL_PAGE) return steps;
    }
  }

  /** Waits for every partition even if one fails, so that a retry never runs beside its own earlier try. */
  async #everywhere<T>(work: (partition: number) => Promise<T>): Promise<T[]> {
    const tries = Array.from({ length: this.#link.partitions }, (_, partition) => work(partition));
    await Promise.allSettled(tries);
    return Promise.all(tries);
  }

  async #run(script: typeof stepScript, partition: number, args: readonly (string | number)[]): Promise<string> {
    const { token, oldGeneration, oldCount, newGeneration } = this.#options;
    const keys = writeKeys(this.#link, partition);
    const reply = await script(this.#link.redis, keys, [token, oldGeneration, oldCount, newGeneration, ...args]);
    if (reply === 'fenced') throw new FencedError(`the reshard of partition ${partition}`);
    return reply;
  }
}
