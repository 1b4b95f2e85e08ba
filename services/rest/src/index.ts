import { buffer } from 'node:stream/consumers';
import { Limiter } from '@shardyard/limiter';
import type { Service } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import { pause } from '@shardyard/timing';
import { request as send } from 'undici';

export const service: Service<'DISCORD_TOKEN'> = {
  name: 'rest',
  requires: ['DISCORD_TOKEN'],
  async start({ app, config, clock }) {
    const admission = new Admission(config);
    const global = new Limiter({ times: config.REST_GLOBAL_LIMIT, perMs: 1_000, resetOffsetMs: 100, clock });
    app.all(/^\/(api|v\d+)\//, async (request, response) => {
      const verdict = admission.admit(request);
      if (!verdict.ok) return void response.status(verdict.status).json({ code: 0, message: verdict.message });
      const path = request.url.replace(/^(\/api)?(\/v\d+)?/, '');
      const body = await buffer(request);
      const headers = {
        authorization: verdict.ownAuthorization ?? `Bot ${verdict.bot?.token}`,
        'user-agent': 'DiscordBot (https://www.npmjs.com/package/shardyard, 0.1.0)',
        'content-type': request.headers['content-type'],
        'x-audit-log-reason': request.headers['x-audit-log-reason'],
      };
      for (;;) {
        if (!path.startsWith('/interactions/')) await global.acquire();
        const answer = await send(`${config.DISCORD_API_URL}/v10${path}`, { method: request.method, headers, body });
        const bytes = await buffer(answer.body);
        if (answer.statusCode !== 429) return void response.writeHead(answer.statusCode, answer.headers).end(bytes);
        await pause(clock, Number(answer.headers['retry-after'] ?? 1) * 1_000);
      }
    });
  },
};
