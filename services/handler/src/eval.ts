import type { BotModule, Reply } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import type { CallOutcome } from '@shardyard/coordination';
import { type EvalRequest, type Instance, SERVICE_NAMES } from '@shardyard/protocol';
import { evalRefusal, type Redact } from '@shardyard/service';

export interface EvalContext {
  readonly config: Config;
  readonly broker: Broker;
  readonly redact: Redact;
}

/** Above the 10 s that an instance gives the code. */
const ANSWER_LIMIT_MS = 15_000;
/** An interaction can be answered for 15 minutes, so none runs later than that. */
const REMEMBER_MS = 20 * 60_000;
const MAX_CONTENT_LENGTH = 2_000;
const MAX_FILE_LENGTH = 2_000_000;

function instancesNamed(target: string, instances: readonly Instance[]): Instance[] {
  const name = target.trim().toLowerCase();
  return instances.filter(({ id, service }) => name === 'all' || name === service || name === id);
}

function toReply(outcomes: readonly CallOutcome<'eval'>[], redact: Redact): Reply {
  const results = outcomes.map((outcome) => {
    const { ok, text } = outcome.ok ? outcome.value : { ok: false, text: outcome.error.message };
    return { title: `${outcome.instance.id}${ok ? '' : ' failed'}`, text: redact(text) };
  });
  const content = results.map(({ title, text }) => `**${title}**\n\`\`\`js\n${text}\n\`\`\``).join('\n');
  // Backticks would end the code block, and the rest would be read as Markdown.
  if (content.length <= MAX_CONTENT_LENGTH && !results.some(({ text }) => text.includes('```'))) return content;
  const share = Math.floor(MAX_FILE_LENGTH / results.length);
  const parts = results.map(
    ({ title, text }) => `// ${title}\n${text.slice(0, share)}${text.length > share ? '\n[cut]' : ''}\n`,
  );
  return { files: [{ name: 'result.js', data: parts.join('\n') }] };
}

/** `/eval`, which exists in the dev guild only. */
export function evalModule({ config, broker, redact }: EvalContext, devGuildId: string): BotModule {
  const isFirstSight = async (interactionId: string): Promise<boolean> =>
    (await broker.redis.set(broker.keys.named(`evals:${interactionId}`), '', 'PX', REMEMBER_MS, 'NX')) === 'OK';

  return (bot) => {
    bot.command(
      {
        name: 'eval',
        description: 'Run JavaScript inside a service',
        guilds: [devGuildId],
        ephemeral: true,
        options: {
          target: {
            type: 'string',
            description: 'A service, an instance, or all',
            required: true,
            autocomplete: async ({ data, user, value }) => {
              if (evalRefusal(config, { userId: user.id, guildId: data.guild_id })) return [];
              const ids = (await broker.instances()).map(({ id }) => id);
              return ['all', ...SERVICE_NAMES, ...ids].filter((name) => name.includes(value.toLowerCase()));
            },
          },
          code: { type: 'string', description: 'The last expression is the result', required: true },
        },
      },
      async ({ data, user, options: { target, code }, redelivered }) => {
        const request: EvalRequest = { code, userId: user.id, guildId: data.guild_id };
        const details = { user: user.id, guild: data.guild_id, target };
        let refusal = evalRefusal(config, request);
        if (!refusal && (redelivered || !(await isFirstSight(data.id)))) {
          refusal = 'This eval was delivered a second time, so it was not run again. It may have run the first time.';
        }
        if (refusal) {
          broker.log.warn({ ...details, refusal }, 'Eval was refused.');
          return refusal;
        }
        const instances = instancesNamed(target, await broker.instances());
        broker.log.warn({ ...details, code, instances: instances.length }, 'Eval was used.');
        if (instances.length === 0)
          return `No such target runs. Choose all, an instance, or one of: ${SERVICE_NAMES.join(', ')}.`;
        return toReply(await broker.calls.callEach(instances, 'eval', request, ANSWER_LIMIT_MS), redact);
      },
    );
  };
}
