import type { Core } from '../core.ts';
import type { Route } from '../web/route.ts';
import type { Feature } from './feature.ts';

export function adminFeature(_core: Core, _allRoutes: () => Route[]): Feature {
  return {};
}
