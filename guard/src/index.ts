export type { Caller } from './caller.ts';
export { createGuard, type Guard } from './guard.ts';
export type { Guarded, RouteRule } from './middleware.ts';
export type { GuardOptions } from './options.ts';
export type { Rule } from './rule.ts';
export type { Refusal, Verdict } from './verdict.ts';
