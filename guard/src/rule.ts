import type { Caller } from './caller.ts';
import { insufficientScope, type Refusal } from './verdict.ts';

/** Who may use a route. The empty rule admits every signed-in caller who is not pending. */
export interface Rule {
  /** The caller needs each of these permissions. */
  all?: readonly string[];
  /** The caller needs at least one of these permissions. */
  any?: readonly string[];
  /** Admits numbers that are not on the roster yet. */
  allowPending?: boolean;
}

/** Also what keeps a name safe inside the quotes of a challenge. */
const PERMISSION = /^[\w.:/*-]+$/;

function isPermissionList(list: unknown): boolean {
  return (
    Array.isArray(list) &&
    list.length > 0 &&
    list.every((name) => typeof name === 'string' && PERMISSION.test(name))
  );
}

/** A misspelt or undefined part would otherwise leave the route open to everyone. */
export function assertRule(rule: Rule): void {
  if (typeof rule !== 'object' || Array.isArray(rule)) {
    throw new TypeError("A rule is an object, such as { all: ['employee:full'] }.");
  }
  for (const key in rule) {
    if (key === 'all' || key === 'any') {
      if (!isPermissionList(rule[key])) throw new TypeError(`"${key}" must list one or more permissions.`);
    } else if (key !== 'allowPending') {
      throw new TypeError(`A rule has no "${key}". It takes all, any and allowPending.`);
    }
  }
}

export function breachOf(rule: Rule, { pending, permissions }: Caller): Refusal | undefined {
  if (pending && rule.allowPending !== true)
    return insufficientScope('This number is not on the roster yet.');
  const missing = rule.all?.find((name) => !permissions.includes(name));
  if (missing) return insufficientScope(`This needs the permission ${missing}.`);
  if (rule.any && !rule.any.some((name) => permissions.includes(name))) {
    return insufficientScope(`This needs one of the permissions ${rule.any.join(', ')}.`);
  }
  return undefined;
}
