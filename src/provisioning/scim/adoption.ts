import { hasLeft, type Account } from '../../accounts/account.ts';
import { holds } from '../details.ts';
import { scimError } from './errors.ts';
import type { Profile } from './profile.ts';
import type { Writing } from './writing.ts';

/** An imported account is adopted as the roster would: by a verified number or address that only it matches. */
function byContact(holders: Account[], profile: Profile, now: Date): Account | undefined {
  const matching = holders.filter(
    (holder) =>
      !holder.pending &&
      !hasLeft(holder, now) &&
      (holds(holder, profile, 'phoneNumber') || holds(holder, profile, 'email')),
  );
  const imported = matching.find(({ source }) => source === 'import');
  if (!imported) return undefined;
  const verified =
    (imported.phoneVerified && holds(imported, profile, 'phoneNumber')) ||
    (imported.emailVerified && holds(imported, profile, 'email'));
  if (verified && matching.length === 1) return imported;
  const doubt = verified ? 'and another account too' : 'only by a detail that was never verified';
  throw scimError(
    'uniqueness',
    `This user matches the account ${imported.id} ${doubt}. Give the right account their employee id.`,
  );
}

/** The account that a new SCIM user already has, if any. A doubtful match is refused, rather than doubled. */
export async function accountToAdopt(
  { records, tx }: Writing,
  holders: Account[],
  profile: Profile,
  active: boolean,
): Promise<Account | undefined> {
  const account =
    holders.find((holder) => holds(holder, profile, 'employeeId')) ??
    // Elsewhere people may have chosen their own username. Here an operator did.
    holders.find((holder) => holder.source === 'manual' && holds(holder, profile, 'username')) ??
    // A former employee's number may be someone else's by now.
    (active ? byContact(holders, profile, records.clock.now()) : undefined);
  if (!account) return undefined;

  if (await tx.scimUser.findUnique({ where: { accountId: account.id } })) {
    throw scimError('uniqueness', `That employeeNumber belongs to the user ${account.id}.`);
  }
  if (account.employeeId && profile.employeeId && account.employeeId !== profile.employeeId) {
    throw scimError(
      'uniqueness',
      `This user matches the account ${account.id}, which has another employee id.`,
    );
  }
  return account;
}
