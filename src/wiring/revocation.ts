import type { Config } from '../config/schema.ts';
import type { AuditEntry } from '../events/audit.ts';
import type { ExtraClaims } from '../oidc/access-tokens.ts';
import type { Core } from '../core.ts';
import type { Feature } from './feature.ts';

export function revocationFeature(_core: Core): Feature {
  return {};
}

export function isAnnounced(_config: Config): (entry: AuditEntry) => boolean {
  return () => false;
}

export function extraClaims(_config: Config): ExtraClaims | undefined {
  return undefined;
}
