/** The largest event that a handler is given. A larger payload stays in Redis, and the event becomes a dead letter. */
export const MAX_EVENT_BYTES: number = 32 * 1024 * 1024;

/**
 * Discord closes a gateway connection that sends a larger payload:
 * https://discord.com/developers/docs/events/gateway#sending-events
 */
export const MAX_GATEWAY_COMMAND_BYTES = 4096;

/**
 * The size limit for the JSON of a call's arguments or result. Redis disconnects a subscriber whose unread messages
 * stay above 8 MiB.
 */
export const MAX_CALL_BYTES: number = 4 * 1024 * 1024;
