// The shipped dashboards, and what Grafana makes of their queries.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPO } from '../support/need.ts';

const DIRECTORY = join(REPO, 'deploy/collector/grafana/dashboards');
export const DASHBOARDS = readdirSync(DIRECTORY).map((name) => JSON.parse(readFileSync(join(DIRECTORY, name), 'utf8')));

/** As Grafana does, for these values of the variables. */
export function interpolate(query, variables, { toMs = Date.now(), fromMs = toMs - 900_000, stepSeconds }) {
  const builtIn = {
    timeFilter: `time >= ${fromMs}ms and time <= ${toMs}ms`,
    __interval: `${stepSeconds}s`,
    __interval_ms: stepSeconds * 1000,
  };
  return query.replace(/\$(\w+)/g, (_, name) => {
    const value = builtIn[name] ?? variables[name];
    if (value === undefined) throw new Error(`${query} uses the unknown variable ${name}`);
    return value;
  });
}
