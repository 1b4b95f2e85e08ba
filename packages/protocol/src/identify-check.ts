/**
 * A new gateway asks the identify queue for this path, to prove its IDENTIFY_QUEUE_URL and PROXY_SECRET without taking
 * a permit. The status is 204 if the caller is admitted, and 401 if not. The header holds the id of the queue's bot.
 */
export const IDENTIFY_CHECK = { path: '/check', botHeader: 'x-queue-bot' } as const;
