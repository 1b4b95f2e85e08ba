// Reducers for the votes in a message's poll. Discord sends no MESSAGE_UPDATE for a vote.
import type { Json } from '@shardyard/drc';
import { idAt, isObject } from './payload.ts';
import type { Reducer } from './reducer.ts';

/** Discord lists only the answers that have votes. */
function changeVoteCount(counts: readonly Json[], data: Json, delta: number, botId: unknown): Json[] {
  const isVoted = ({ id }: Json): boolean => id === data.answer_id;
  const all = counts.some(isVoted) ? counts : [...counts, { id: data.answer_id, count: 0, me_voted: false }];
  return all.flatMap<Json>((answer) => {
    if (!isVoted(answer)) return answer;
    const count = Number(answer.count) + delta;
    return count > 0 ? { ...answer, count, me_voted: data.user_id === botId ? delta > 0 : answer.me_voted } : [];
  });
}

const voteReducer =
  (delta: number): Reducer =>
  (draft, { data, savedAnnotation }) => {
    const channelId = idAt(data, 'channel_id');
    const id = idAt(data, 'message_id');
    const message = draft.item('messages', channelId, id);
    const botId = draft.me()?.id;
    const poll = message?.poll;
    // Without `results` the counts are unknown, and final results are exact.
    // https://discord.com/developers/docs/resources/poll#poll-results-object
    if (!isObject(poll) || !isObject(poll.results) || poll.results.is_finalized) return {};
    const { answer_counts } = poll.results;
    const before = Array.isArray(answer_counts) ? answer_counts.filter(isObject) : [];
    // If the event is applied again, the counts saved the first time are used, so that no vote is counted twice.
    const outcome = savedAnnotation
      ? savedAnnotation.outcome
      : { answer_counts: changeVoteCount(before, data, delta, botId) };
    const results = { ...poll.results, ...outcome };
    if (outcome) draft.setItem('messages', channelId, id, { ...message, poll: { ...poll, results } });
    return { outcome };
  };

export const POLL_REDUCERS: Record<string, Reducer> = {
  MESSAGE_POLL_VOTE_ADD: voteReducer(1),
  MESSAGE_POLL_VOTE_REMOVE: voteReducer(-1),
};
