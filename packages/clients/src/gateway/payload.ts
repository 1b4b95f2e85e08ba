import { type GatewayPayload, MAX_GATEWAY_COMMAND_BYTES } from '@shardyard/protocol';

export class GatewayError extends Error {
  override readonly name = 'GatewayError';
}

export function serializePayload(payload: GatewayPayload): string {
  const text = JSON.stringify(payload);
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_GATEWAY_COMMAND_BYTES) return text;
  throw new GatewayError(
    `The payload has ${bytes} bytes, and Discord allows ${MAX_GATEWAY_COMMAND_BYTES}. Send it in parts.`,
  );
}
