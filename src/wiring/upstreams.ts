import { upstreamPages } from '../admin/upstreams.ts';
import { identityRoutes } from '../api/identities.ts';
import { upstreamRoutes } from '../api/upstreams.ts';
import { HOUR } from '../clock.ts';
import type { Core } from '../core.ts';
import { linkedAccountPages } from '../self-service/upstreams.ts';
import { forgetUpstreamSessions } from '../upstream/accounts/single-logout.ts';
import { callbackRoutes } from '../upstream/browser/callback.ts';
import { signInRoutes, upstreamChoice } from '../upstream/browser/sign-in.ts';
import { openUpstreams } from '../upstream/upstreams.ts';
import type { Feature } from './feature.ts';

export function upstreamsFeature(core: Core): Feature {
  const upstreams = openUpstreams(core);
  core.jobs.every('forget upstream sessions', HOUR, () => forgetUpstreamSessions(core));
  return {
    choices: [upstreamChoice(upstreams)],
    routes: [
      ...signInRoutes(core, upstreams),
      ...[...upstreams.values()].flatMap((upstream) => callbackRoutes(core, upstream)),
      ...linkedAccountPages(core, upstreams),
      ...identityRoutes(core, upstreams),
      ...upstreamPages(core, upstreams),
      ...upstreamRoutes(core, upstreams),
    ],
  };
}
