import type { TestService } from '@shardyard/harness';

/** The body of `/readyz`, or the empty text while the instance does not listen. */
export const readiness = ({ url }: TestService): Promise<string> =>
  fetch(`${url}/readyz`).then(
    (response) => response.text(),
    () => '',
  );

/** `exit <code>` once the instance has ended, and until then the body of `/readyz`. */
export const outcome = async (service: TestService): Promise<string> =>
  service.isRunning ? readiness(service) : `exit ${await service.exited}`;
