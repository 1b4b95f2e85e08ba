/** A gateway command was refused or could not be sent. The message says why. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
}
