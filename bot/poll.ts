import { ButtonStyle, ComponentType } from 'discord-api-types/v10';
import { defineModule, type Message } from 'shardyard';

interface Poll {
  question: string;
  answers: string[];
  /** The index of each voter's answer, by user id. */
  votes: Record<string, number>;
}

const OPEN_FOR_MS = 7 * 24 * 60 * 60 * 1000;
const BAR_LENGTH = 10;

function render(id: string, { question, answers, votes }: Poll): Message {
  const cast = Object.values(votes);
  const lines = answers.map((answer, index) => {
    const count = cast.filter((vote) => vote === index).length;
    const bar = '█'.repeat(Math.round((BAR_LENGTH * count) / (cast.length || 1))).padEnd(BAR_LENGTH, '░');
    return `${bar} ${answer}: ${count}`;
  });
  return {
    embeds: [{ title: question, description: lines.join('\n') }],
    components: [
      {
        type: ComponentType.ActionRow,
        components: answers.map((label, index) => ({
          type: ComponentType.Button,
          style: ButtonStyle.Secondary,
          label,
          custom_id: `poll:${id}:${index}`,
        })),
      },
    ],
  };
}

export default defineModule((bot) => {
  bot.command(
    {
      name: 'poll',
      description: 'Ask a question with buttons',
      options: {
        question: { type: 'string', description: 'What to ask', required: true, max_length: 256 },
        answers: { type: 'string', description: 'Two to five, with commas between. Yes and No by default' },
      },
    },
    async ({ data, options, store }) => {
      const answers = (options.answers ?? 'Yes, No').split(',').flatMap((answer) => answer.trim() || []);
      if (answers.length < 2 || answers.length > 5 || answers.some((answer) => answer.length > 80)) {
        return { content: 'Give two to five answers of up to 80 characters, with commas between.', ephemeral: true };
      }
      const poll = (await store.get<Poll>(`poll:${data.id}`)) ?? { question: options.question, answers, votes: {} };
      await store.set(`poll:${data.id}`, poll, { ttlMs: OPEN_FOR_MS });
      return render(data.id, poll);
    },
  );

  bot.button(
    'poll:{id}:{answer}',
    async ({ params, user, store, update }) => {
      const poll = await store.get<Poll>(`poll:${params.id}`);
      if (!poll) return { content: 'This poll has closed.', ephemeral: true };
      poll.votes[user.id] = Number(params.answer);
      await store.set(`poll:${params.id}`, poll, { ttlMs: OPEN_FOR_MS });
      return update(render(params.id, poll));
    },
    // Each poll handles one vote at a time, so that no vote overwrites another.
    { sequential: ({ params }) => `poll:${params.id}` },
  );
});
