import type { Caller } from './caller.ts';
import { assertRule, type Rule } from './rule.ts';
import { insufficientScope, type Verdict } from './verdict.ts';

export type Check = (authorization: string | null | undefined, rule?: Rule) => Promise<Verdict>;

/** What the middleware adds to Koa's `ctx.state` or Express's `res.locals`. */
export interface Guarded {
  caller: Caller;
}

export interface RouteRule<Request> extends Rule {
  /** A last test of your own, such as "only your own record". Anything but `true` gives 403. */
  when?: (caller: Caller, request: Request) => boolean | Promise<boolean>;
}

// Only the parts of Koa and Express that are used, so that neither is a dependency.
interface IncomingRequest {
  headers: { authorization?: string | undefined };
}

export interface KoaContext extends IncomingRequest {
  state: Partial<Guarded>;
  params?: Record<string, string>;
  status: number;
  body: unknown;
  set(headers: Record<string, string>): void;
}

export interface ExpressRequest extends IncomingRequest {
  params: Record<string, unknown>;
}

interface ExpressResponse<Locals> {
  locals: Locals;
  set(headers: Record<string, string>): unknown;
  status(status: number): { json(body: unknown): unknown };
}

export type KoaMiddleware<Context> = (ctx: Context, next: () => Promise<unknown>) => Promise<void>;

/** The first signature fits anywhere. From the last, Express infers the later handlers' `res.locals`. */
export interface ExpressMiddleware<Request> {
  (req: Request, res: ExpressResponse<Partial<Guarded>>, next: (error?: unknown) => void): void;
  (req: Request, res: ExpressResponse<Guarded>, next: (error?: unknown) => void): void;
}

function routeCheck<Request extends IncomingRequest>(
  check: Check,
  routeRule: RouteRule<Request>,
): (request: Request) => Promise<Verdict> {
  const { when, ...rule } = routeRule;
  assertRule(typeof routeRule === 'object' && !Array.isArray(routeRule) ? rule : routeRule);
  if ('when' in routeRule && typeof when !== 'function') throw new TypeError('"when" must be a function.');
  return async (request) => {
    const verdict = await check(request.headers.authorization, rule);
    if (!verdict.ok || !when) return verdict;
    const allowed: unknown = await when(verdict.caller, request);
    return allowed === true ? verdict : insufficientScope('This caller may not do that.');
  };
}

export function koaMiddleware<Context extends KoaContext>(
  check: Check,
  rule: RouteRule<Context>,
): KoaMiddleware<Context> {
  const judge = routeCheck(check, rule);
  return async (ctx, next) => {
    const verdict = await judge(ctx);
    if (verdict.ok) {
      ctx.state.caller = verdict.caller;
      await next();
    } else {
      ctx.status = verdict.status;
      ctx.set(verdict.headers);
      ctx.body = verdict.body;
    }
  };
}

export function expressMiddleware<Request extends ExpressRequest>(
  check: Check,
  rule: RouteRule<Request>,
): ExpressMiddleware<Request> {
  const judge = routeCheck(check, rule);
  return (req: Request, res: ExpressResponse<Partial<Guarded>>, next: (error?: unknown) => void) => {
    judge(req)
      .then((verdict) => {
        if (verdict.ok) {
          res.locals.caller = verdict.caller;
          next();
        } else {
          res.set(verdict.headers);
          res.status(verdict.status).json(verdict.body);
        }
      })
      // Express reads a falsy value or the word "route" as leave to go on.
      .catch((cause: unknown) => next(cause instanceof Error ? cause : new Error('Check failed', { cause })));
  };
}
