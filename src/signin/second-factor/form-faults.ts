import type { Core } from '../../core.ts';
import { Problem } from '../../errors.ts';
import type { Context } from '../../web/route.ts';

const WORDED = new Set([
  'wrong_code',
  'setup_expired',
  'passkey_refused',
  'already_added',
  'too_many_passkeys',
  'last_second_factor',
  'last_way_in',
  'no_second_factor',
]);

export interface Faults {
  error?: string;
  errors?: Record<string, string>;
}

/** What a page shows for a refusal that the person can mend there. Anything else is thrown on. */
export function faultsOf({ views }: Core, ctx: Context, error: unknown): Faults {
  if (!(error instanceof Problem) || !(WORDED.has(error.code) || error.details.fields?.password)) throw error;
  ctx.status = error.status;
  if (!WORDED.has(error.code)) return { errors: error.details.fields };
  const text = views.text(views.language(ctx), `factors.problem.${error.code}`);
  return error.code === 'wrong_code' ? { errors: { code: text } } : { error: text };
}
