import { alertsModel } from './alerts.ts';
import { gateway } from './boards/gateway.ts';
import { handlers } from './boards/handlers.ts';
import { overview } from './boards/overview.ts';
import { rest } from './boards/rest.ts';
import { dashboardModel } from './panels.ts';

/** Laid out as the formatter would, which keeps a list of one word on its line. */
const asJson = (model: object): string => `${JSON.stringify(model, null, 2).replace(/\[\s+("\w+")\s+\]/g, '[$1]')}\n`;

/** The text of each generated file, by its path in deploy/grafana. */
export function grafanaFiles(): Record<string, string> {
  const boards = [overview, rest, gateway, handlers];
  return {
    ...Object.fromEntries(boards.map((board) => [`dashboards/${board.name}.json`, asJson(dashboardModel(board))])),
    'provisioning/alerting/shardyard.json': asJson(alertsModel()),
  };
}
