import type { Core } from '../core.ts';
import type { Feature } from './feature.ts';

export function rosterFeature(_core: Core): Feature {
  return {};
}
