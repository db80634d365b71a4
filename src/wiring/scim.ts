import type { Core } from '../core.ts';
import { SYSTEM } from '../events/audit.ts';
import { scimGate } from '../provisioning/scim/gate.ts';
import { applyRoleSettings } from '../provisioning/scim/roles.ts';
import { scimRoutes } from '../provisioning/scim/routes.ts';
import { createWriter } from '../provisioning/scim/writing.ts';
import type { Feature } from './feature.ts';

export function scimFeature(core: Core): Feature {
  if (!core.config.scim) return {};
  const write = createWriter(core);
  return {
    routes: scimRoutes(write),
    middleware: [scimGate(core)],
    async start() {
      const roles = await write(SYSTEM, applyRoleSettings);
      if (roles.length > 0) core.log.warn({ roles }, 'The scim settings name roles that do not exist');
    },
  };
}
