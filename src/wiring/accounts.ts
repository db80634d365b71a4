import { revokeForFileChanges } from '../accounts/file-changes.ts';
import { recordDepartures, sweepExpired } from '../accounts/sweep.ts';
import { meRoutes } from '../api/me.ts';
import { userRoutes } from '../api/users.ts';
import { MINUTE, SECOND } from '../clock.ts';
import type { Core } from '../core.ts';
import type { Feature } from './feature.ts';

export function accountsFeature(core: Core): Feature {
  core.jobs.everywhere('departures', SECOND / 4, () => recordDepartures(core));
  core.jobs.every('sweep', 10 * MINUTE, () => sweepExpired(core));
  return {
    routes: [...userRoutes(core), ...meRoutes(core)],
    start: () => revokeForFileChanges(core, core.clients),
  };
}
