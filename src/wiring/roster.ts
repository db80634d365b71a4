import { rosterPages } from '../admin/roster.ts';
import { waitingPages } from '../admin/waiting.ts';
import { approvalApi } from '../api/approvals.ts';
import { rosterApi } from '../api/roster.ts';
import { waitingApi } from '../api/waiting.ts';
import { SECOND } from '../clock.ts';
import type { Core } from '../core.ts';
import { approvalGrants } from '../signin/approval/grant.ts';
import { sweepApprovals } from '../signin/approval/lapse.ts';
import { managerRoutes } from '../signin/approval/manager-page.ts';
import { waitingRoutes } from '../signin/approval/waiting-page.ts';
import type { Feature } from './feature.ts';

export function rosterFeature(core: Core): Feature {
  core.jobs.every('approvals', 15 * SECOND, () => sweepApprovals(core));
  const routes = [
    ...rosterApi(core),
    ...rosterPages(core),
    ...waitingApi(core),
    ...waitingPages(core),
    ...waitingRoutes(core),
  ];
  if (!core.config.approval.enabled) return { routes };
  return { routes: [...routes, ...approvalApi(core), ...managerRoutes(core)], grants: approvalGrants(core) };
}
