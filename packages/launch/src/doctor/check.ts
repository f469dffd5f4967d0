export interface Check {
  name: string;
  /** A warning limits what iofs can do here. A failure stops monitoring, or the delivery of its data. */
  status: 'ok' | 'warning' | 'failure';
  detail: string;
  cure?: string;
  needsAdministrator?: boolean;
}

export type Cure = Required<Pick<Check, 'cure' | 'needsAdministrator'>>;

export function ok(name: string, detail: string): Check {
  return { name, status: 'ok', detail };
}

export function warning(name: string, detail: string, cure: Cure): Check {
  return { name, status: 'warning', detail, ...cure };
}

export function failure(name: string, detail: string, cure: Cure): Check {
  return { name, status: 'failure', detail, ...cure };
}

export function byUser(cure: string): Cure {
  return { cure, needsAdministrator: false };
}

export function byAdministrator(cure: string): Cure {
  return { cure, needsAdministrator: true };
}
