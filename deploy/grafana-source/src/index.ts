import { alertsModel } from './alerts.ts';
import { gateway } from './dashboards/gateway.ts';
import { gatewayProxy } from './dashboards/gateway-proxy.ts';
import { handlers } from './dashboards/handlers.ts';
import { overview } from './dashboards/overview.ts';
import { rest } from './dashboards/rest.ts';
import { dashboardModel } from './panels.ts';

/** Formats JSON as Biome does, which keeps an array of one word on a single line. */
const asJson = (model: object): string => `${JSON.stringify(model, null, 2).replace(/\[\s+("\w+")\s+\]/g, '[$1]')}\n`;

/**
 * Returns the text of each generated file, by its path in deploy/grafana. test/files.test.ts writes and checks them.
 */
export function grafanaFiles(): Record<string, string> {
  const dashboards = [overview, rest, gateway, handlers, gatewayProxy];
  return {
    ...Object.fromEntries(
      dashboards.map((dashboard) => [`dashboards/${dashboard.name}.json`, asJson(dashboardModel(dashboard))]),
    ),
    'provisioning/alerting/shardyard.json': asJson(alertsModel()),
  };
}
