import type { Core } from '../core.ts';
import type { Feature } from './feature.ts';

export function operationsFeature(_core: Core): Feature {
  return {};
}
