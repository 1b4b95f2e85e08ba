import type { BotModule, Reply } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { type Config, enabledServices } from '@shardyard/config';
import type { CallOutcome } from '@shardyard/coordination';
import type { EvalRequest, Instance } from '@shardyard/protocol';
import { findEvalRefusal, type Redact } from '@shardyard/service';

export interface EvalDeps {
  readonly config: Config;
  readonly broker: Broker;
  readonly redact: Redact;
}

/** This is longer than the 10 s for which an instance lets the code run. */
const CALL_TIMEOUT_MS = 15_000;
/** An interaction can be answered for only 15 minutes, so its id need not be remembered much longer. */
const SEEN_ID_TTL_MS = 20 * 60_000;
/** Discord's limit for the text of a message. */
const MAX_CONTENT_LENGTH = 2_000;
const MAX_FILE_LENGTH = 2_000_000;

function instancesNamed(target: string, instances: readonly Instance[]): Instance[] {
  const name = target.trim().toLowerCase();
  return instances.filter(({ id, service }) => name === 'all' || name === service || name === id);
}

/** Formats the results as a message, or as a file if they do not fit in one. */
function toReply(outcomes: readonly CallOutcome<'eval'>[], redact: Redact): Reply {
  const results = outcomes.map((outcome) => {
    const { ok, text } = outcome.ok ? outcome.value : { ok: false, text: outcome.error.message };
    return { title: `${outcome.instance.id}${ok ? '' : ' failed'}`, text: redact(text) };
  });
  const content = results.map(({ title, text }) => `**${title}**\n\`\`\`js\n${text}\n\`\`\``).join('\n');
  // Backticks would end the code block, and the rest would be read as Markdown.
  if (content.length <= MAX_CONTENT_LENGTH && !results.some(({ text }) => text.includes('```'))) return content;
  const maxLengthEach = Math.floor(MAX_FILE_LENGTH / results.length);
  const sections = results.map(
    ({ title, text }) =>
      `// ${title}\n${text.slice(0, maxLengthEach)}${text.length > maxLengthEach ? '\n[cut]' : ''}\n`,
  );
  return { files: [{ name: 'result.js', data: sections.join('\n') }] };
}

/** The built-in module with the `/eval` command, which is registered only in the dev guild. See docs/eval.md. */
export function evalModule({ config, broker, redact }: EvalDeps, devGuildId: string): BotModule {
  // An eval must never run twice. This sets a key with no value, and returns false if the key already existed.
  const markAsSeen = async (interactionId: string): Promise<boolean> =>
    (await broker.redis.set(broker.keys.named(`evals:${interactionId}`), '', 'PX', SEEN_ID_TTL_MS, 'NX')) === 'OK';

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
              if (findEvalRefusal(config, { userId: user.id, guildId: data.guild_id })) return [];
              const ids = (await broker.instances()).map(({ id }) => id);
              return ['all', ...enabledServices(config), ...ids].filter((name) => name.includes(value.toLowerCase()));
            },
          },
          code: { type: 'string', description: 'The last expression is the result', required: true },
        },
      },
      async ({ data, user, options: { target, code }, redelivered }) => {
        const request: EvalRequest = { code, userId: user.id, guildId: data.guild_id };
        const details = { user: user.id, guild: data.guild_id, target };
        let refusal = findEvalRefusal(config, request);
        if (!refusal) {
          const isFirstDelivery = !redelivered && (await markAsSeen(data.id));
          if (!isFirstDelivery) {
            refusal = 'This eval was delivered a second time, so it was not run again. It may have run the first time.';
          }
        }
        if (refusal) {
          broker.log.warn({ ...details, refusal }, 'Eval was refused.');
          return refusal;
        }
        const instances = instancesNamed(target, await broker.instances());
        broker.log.warn({ ...details, code, instances: instances.length }, 'Eval was used.');
        if (instances.length === 0)
          return `No such target runs. Choose all, an instance, or one of: ${enabledServices(config).join(', ')}.`;
        return toReply(await broker.calls.callEach(instances, 'eval', request, CALL_TIMEOUT_MS), redact);
      },
    );
  };
}
