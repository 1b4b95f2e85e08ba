/** A script has refused a fencing token, because another instance has a newer lease. The caller must stop its work. */
export class FencedError extends Error {
  override readonly name = 'FencedError';

  constructor(resource: string) {
    super(`A newer lease has taken over ${resource}.`);
  }
}
