import type { Account } from '../../accounts/account.ts';
import { hasSecondFactor } from '../../accounts/evidence.ts';
import { requireOwnership, type Person } from '../../accounts/person.ts';
import type { Records } from '../../accounts/records.ts';
import { readRoles } from '../../accounts/roles.ts';
import { Problem } from '../../errors.ts';
import type { Tx } from '../../storage/database.ts';

export const FACTOR_KINDS = ['passkey', 'totp'];

/** A suspended one does not count: it may be a stranger's, and the owner must be able to get rid of it. */
export async function hasFactor(tx: Tx, accountId: string): Promise<boolean> {
  return (
    (await tx.credential.count({ where: { accountId, kind: { in: FACTOR_KINDS }, suspendedAt: null } })) > 0
  );
}

export async function needsFactor({ config }: Records, tx: Tx, account: Account): Promise<boolean> {
  const roles = await readRoles(config, tx);
  return account.roles.some((name) => roles.get(name)?.secondFactor);
}

/**
 * The gate before any change to one's own second factors. A password does not pass it, because a phone number
 * or a mailbox is enough to reset that.
 */
export async function requireFactorRights(records: Records, tx: Tx, person: Person): Promise<void> {
  requireOwnership(records, person);
  if (hasSecondFactor(person.evidence)) return;
  if (await hasFactor(tx, person.account.id)) {
    throw new Problem(403, 'second_factor_required', 'Sign in with your second factor before you change it.');
  }
  if (await needsFactor(records, tx, person.account)) {
    const message = 'Your role needs a second factor, so the first one takes a link from an operator.';
    throw new Problem(403, 'enrolment_link_required', message);
  }
}
