import type { Core } from '../core.ts';
import type { Feature } from './feature.ts';

export function upstreamsFeature(_core: Core): Feature {
  return {};
}
