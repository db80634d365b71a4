import type { Core } from '../core.ts';
import { scheduleKeyRotation } from '../oidc/keys/rotation.ts';
import type { Feature } from './feature.ts';

export function operationsFeature(core: Core): Feature {
  scheduleKeyRotation(core);
  return {};
}
