import { IDENTIFY_CHECK } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';

/** Tells a caller whether the queue would admit it, without giving it a permit. */
export function serveCheck({ app, config }: ServiceContext): void {
  const admission = new Admission(config);
  app.get(IDENTIFY_CHECK.path, (request, response) => {
    const verdict = admission.admit(request);
    if (!verdict.ok || !verdict.bot || verdict.bot !== admission.mainBot) response.status(401);
    else response.status(204).set(IDENTIFY_CHECK.botHeader, verdict.bot.id);
    response.end();
  });
}
