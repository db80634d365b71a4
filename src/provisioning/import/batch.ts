import type { Account } from '../../accounts/account.ts';
import { changeAccounts } from '../../accounts/change.ts';
import type { AccountChange } from '../../accounts/draft.ts';
import type { Records } from '../../accounts/records.ts';
import { Problem } from '../../errors.ts';
import { COMMAND } from '../../events/audit.ts';
import type { Tx } from '../../storage/database.ts';
import type { ImportedUser } from '../../storage/generated/client.ts';
import { digestOf, type Arrival } from './arrival.ts';
import { readClaims, type Claim } from './clashes.ts';
import { importPasswords, type NewHash } from './passwords.ts';
import { badRecord } from './person.ts';

export type Outcome = 'created' | 'updated' | 'unchanged' | 'skipped';

export interface Run {
  records: Records;
  tx: Tx;
  roles: string[];
  /** Brings back people who were deleted after an earlier import. */
  force: boolean;
  clientIds: ReadonlySet<string>;
}

interface Plan {
  changes: AccountChange[];
  links: (Arrival['identities'][number] & { accountId: string })[];
  hashes: NewHash[];
  marks: Map<string, ImportedUser>;
}

function emptyMark(id: string, accountId: string | null): ImportedUser {
  return { id, accountId, profileDigest: null, passwordDigest: null, roles: [] };
}

function planPerson(
  run: Run,
  plan: Plan,
  claim: Claim,
  arrival: Arrival,
  mark?: ImportedUser,
  account?: Account,
): Outcome {
  const { id, passwordHash: hash } = arrival;
  if (run.clientIds.has(id) || (account && !mark?.accountId))
    throw badRecord('A client or an account from elsewhere has this id.');
  if (mark?.accountId === null && arrival.passwordOnly) throw badRecord('This person’s profile was skipped.');
  if (mark?.accountId && !account && !run.force)
    throw badRecord('This person was deleted after an earlier import. --force brings them back.');
  const accountId = account?.id ?? id;
  const earlier = account ? mark : undefined;
  const next = {
    id,
    accountId,
    profileDigest: earlier?.profileDigest ?? null,
    passwordDigest: earlier?.passwordDigest ?? null,
    roles: earlier?.roles ?? [],
  };

  const newProfile =
    !account || (!arrival.passwordOnly && accountId === id && arrival.digest !== next.profileDigest);
  // Once a roster or SCIM answers for the person, an export no longer says who they are or what they may do.
  const ours = !account || account.source === 'import';
  const roles = ours ? run.roles.filter((role) => !next.roles.includes(role)) : [];
  const newRoles = roles.length > 0;
  next.roles = [...next.roles, ...roles];
  const change: AccountChange = { before: account, after: account ? {} : { id, source: 'import' } };
  if (newRoles) change.after.roles = [...(account?.roles ?? []), ...roles];
  if (newProfile) {
    if (!ours) arrival.details = {};
    claim(arrival, account);
    Object.assign(change.after, arrival.details);
    if (arrival.blocked) change.after.disabledAt = account?.disabledAt ?? run.records.clock.now();
    if (!arrival.passwordOnly) next.profileDigest = arrival.digest;
    plan.links.push(...arrival.identities.map((link) => ({ ...link, accountId })));
    for (const linkedId of arrival.linkedIds) plan.marks.set(linkedId, emptyMark(linkedId, accountId));
  }
  if (newProfile || newRoles) plan.changes.push(change);

  const newPassword = hash !== undefined && digestOf(hash) !== next.passwordDigest;
  if (newPassword) {
    plan.hashes.push({ arrival, accountId, hash, earlierDigest: next.passwordDigest });
    next.passwordDigest = digestOf(hash);
  }
  if (!newProfile && !newRoles && !newPassword) return 'unchanged';
  plan.marks.set(id, next);
  return account ? 'updated' : 'created';
}

async function carryOut({ records, tx }: Run, { changes, links, hashes, marks }: Plan): Promise<void> {
  if (marks.size === 0) return;
  await changeAccounts(records, tx, COMMAND, changes);
  const createdAt = records.clock.now();
  await tx.identity.createMany({ data: links.map((link) => ({ ...link, createdAt })), skipDuplicates: true });
  await importPasswords(records, tx, hashes);
  await tx.$executeRaw`
    INSERT INTO imported_users (id, account_id, profile_digest, password_digest, roles)
    SELECT * FROM json_to_recordset(${JSON.stringify([...marks.values()])}::json)
      AS mark (id text, "accountId" text, "profileDigest" text, "passwordDigest" text, roles text[])
    ON CONFLICT (id) DO UPDATE SET account_id = excluded.account_id, profile_digest = excluded.profile_digest,
      password_digest = coalesce(excluded.password_digest, imported_users.password_digest),
      roles = ARRAY(SELECT DISTINCT unnest(imported_users.roles || excluded.roles))`;
}

/** Keeps a password hash from bringing in someone whose profile, and with it their block, could not be read. */
export async function markUnread({ tx }: Run, ids: string[]): Promise<void> {
  const data = ids.map((id) => emptyMark(id, null));
  if (data.length > 0) await tx.importedUser.createMany({ data, skipDuplicates: true });
}

/** Imports arrivals of distinct ids. Gives each one's outcome, and adds what went wrong to its `losses`. */
export async function importBatch(run: Run, arrivals: Arrival[]): Promise<Outcome[]> {
  const ids = arrivals.flatMap(({ id, linkedIds }) => [id, ...linkedIds]);
  const marks = new Map(
    (await run.tx.importedUser.findMany({ where: { id: { in: ids } } })).map((mark) => [mark.id, mark]),
  );
  const accountIdOf = (id: string): string => marks.get(id)?.accountId ?? id;
  const found = await run.tx.account.findMany({ where: { id: { in: ids.map(accountIdOf) } } });
  const accounts = new Map(found.map((account) => [account.id, account]));
  const claim = await readClaims(run.tx, arrivals);

  const plan: Plan = { changes: [], links: [], hashes: [], marks: new Map() };
  const outcomes = arrivals.map((arrival): Outcome => {
    try {
      return planPerson(
        run,
        plan,
        claim,
        arrival,
        marks.get(arrival.id),
        accounts.get(accountIdOf(arrival.id)),
      );
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      arrival.losses = [`Skipped. ${error.message}`];
      for (const id of [arrival.id, ...arrival.linkedIds].filter(
        (one) => !marks.has(one) && !arrival.passwordOnly,
      )) {
        plan.marks.set(id, emptyMark(id, null));
      }
      return 'skipped';
    }
  });
  await carryOut(run, plan);
  return outcomes;
}
