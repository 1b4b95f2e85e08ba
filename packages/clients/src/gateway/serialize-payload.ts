import { type GatewayPayload, MAX_GATEWAY_COMMAND_BYTES } from '@shardyard/protocol';
import { GatewayError } from './gateway-error.ts';

/** Returns the payload as JSON. Throws a GatewayError if Discord would close the connection because of its size. */
export function serializePayload(payload: GatewayPayload): string {
  const text = JSON.stringify(payload);
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_GATEWAY_COMMAND_BYTES) return text;
  throw new GatewayError(
    `The payload has ${bytes} bytes, and Discord allows ${MAX_GATEWAY_COMMAND_BYTES}. Send it in parts.`,
  );
}
