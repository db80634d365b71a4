import { createRequire, registerHooks } from 'node:module';
import { extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import type { Strategy } from './strategy.ts';

/** Imported on demand: most servers use one or none. */
const BUILT_IN: Record<string, () => Promise<{ default: unknown }>> = {
  apple: () => import('./strategies/apple.ts'),
  cas: () => import('./strategies/cas.ts'),
  entra: () => import('./strategies/entra.ts'),
  facebook: () => import('./strategies/facebook.ts'),
  github: () => import('./strategies/github.ts'),
  gitlab: () => import('./strategies/gitlab.ts'),
  google: () => import('./strategies/google.ts'),
  oauth2: () => import('./strategies/oauth2.ts'),
  oidc: () => import('./strategies/oidc.ts'),
  patreon: () => import('./strategies/patreon.ts'),
  twitch: () => import('./strategies/twitch.ts'),
};

const CONTRACT = pathToFileURL(join(import.meta.dirname, `strategy${extname(import.meta.filename)}`)).href;

const strategyShape = z.object({
  options: z.instanceof(z.ZodObject),
  request: z.function(),
  callback: z.function(),
});

/**
 * Finds a file or package from the config file's folder. Its `lanyard-idp/strategy` is the running
 * Lanyard's, so that a lone file works with nothing installed beside it.
 */
function requireFrom(folder: string, name: string): unknown {
  const hooks = registerHooks({
    resolve(specifier, context, next) {
      if (specifier === 'lanyard-idp/strategy') return { url: CONTRACT, shortCircuit: true };
      if (specifier !== name) return next(specifier, context);
      return next(specifier, { ...context, conditions: [...context.conditions, 'import'] });
    },
  });
  try {
    const exported = createRequire(join(folder, 'lanyard.yaml'))(name) as { default?: unknown };
    return exported.default ?? exported;
  } finally {
    hooks.deregister();
  }
}

/** The strategy, or what is wrong with its name. */
export async function findStrategy(name: string, folder: string): Promise<Strategy | string> {
  const builtIn = Object.hasOwn(BUILT_IN, name) ? BUILT_IN[name] : undefined;
  if (builtIn) return (await builtIn()).default as Strategy;
  try {
    const exported = requireFrom(folder, name);
    if (strategyShape.safeParse(exported).success) return exported as Strategy;
    return `${name} must export by default a strategy, with options (a z.object), request and callback`;
  } catch (error) {
    const reason = String(error).split('\n')[0] ?? '';
    if (!reason.includes(`Cannot find module '${name}'`)) return `${name} could not be loaded: ${reason}`;
    const names = Object.keys(BUILT_IN).join(', ');
    return `${name} is not built in (${names}), nor a file (./name.js) or a package installed in ${folder}`;
  }
}
