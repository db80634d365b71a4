import type { Actor } from '../events/audit.ts';
import { inBatches } from '../storage/batches.ts';
import type { Tx } from '../storage/database.ts';
import { hasAccess, hasLeft, standingOf, type Account } from './account.ts';
import { endSessions } from './end-sessions.ts';
import { announceRevisions } from './revisions.ts';
import type { Records } from './records.ts';
import { permissionsOf, type RoleCatalogue } from './roles.ts';

export interface Edit {
  before: Account;
  after: Account;
}

/** Regaining access counts too: a session that an end date had silenced must not wake. */
function accessTurned({ before, after }: Edit, now: Date): boolean {
  return hasAccess(before, now) !== hasAccess(after, now) || (!before.leftAt && after.leftAt !== null);
}

function replaced({ before, after }: Edit, field: 'phoneNumber' | 'email'): boolean {
  return before[field] !== null && before[field] !== after[field];
}

/** Moves the counters by which codes, links and access tokens from before this edit are told apart. */
export function advance(edit: Edit, roles: RoleCatalogue, now: Date): void {
  const { before, after } = edit;
  after.updatedAt = now;
  if (accessTurned(edit, now) || replaced(edit, 'phoneNumber') || replaced(edit, 'email')) after.epoch += 1;
  const lost = [true, false].some((secondFactor) => {
    const kept = permissionsOf(roles, after.roles, secondFactor);
    return permissionsOf(roles, before.roles, secondFactor).some((permission) => !kept.includes(permission));
  });
  if (lost) after.revision += 1;
}

export async function applyConsequences(records: Records, tx: Tx, actor: Actor, all: Edit[]): Promise<void> {
  const now = records.clock.now();
  for (const edits of inBatches(all)) {
    const turned = edits.filter((edit) => accessTurned(edit, now));
    for (const [reason, group] of Map.groupBy(turned, (edit) => reasonOf(edit, now))) {
      await endSessions(records, tx, actor, { accountId: { in: idsOf(group) } }, reason);
    }
    await forgetCredentials(
      tx,
      edits.filter(({ before, after }) => hasLeft(before, now) && !hasLeft(after, now)),
    );

    const renumbered = edits.filter((edit) => replaced(edit, 'phoneNumber'));
    await endSessionsOn(records, tx, actor, renumbered, 'phone');
    await suspendAddedWithPhone(tx, renumbered, now);
    await endSessionsOn(
      records,
      tx,
      actor,
      edits.filter((edit) => replaced(edit, 'email')),
      'email',
    );

    await announceRevisions(
      tx,
      idsOf(edits.filter(({ before, after }) => after.revision > before.revision)),
      now,
    );
  }
}

function idsOf(edits: Edit[]): string[] {
  return edits.map(({ after }) => after.id);
}

function reasonOf({ before, after }: Edit, now: Date): string {
  return standingOf(hasAccess(after, now) ? before : after, now);
}

/** Someone who returns starts afresh. */
async function forgetCredentials(tx: Tx, returned: Edit[]): Promise<void> {
  if (returned.length === 0) return;
  const where = { accountId: { in: idsOf(returned) } };
  await tx.credential.deleteMany({ where });
  await tx.identity.deleteMany({ where });
  await tx.consent.deleteMany({ where });
}

async function endSessionsOn(
  records: Records,
  tx: Tx,
  actor: Actor,
  edits: Edit[],
  detail: 'phone' | 'email',
): Promise<void> {
  if (edits.length === 0) return;
  const OR = edits.map(({ before }) => ({
    accountId: before.id,
    evidence: { path: [detail], equals: (detail === 'phone' ? before.phoneNumber : before.email) ?? '' },
  }));
  await endSessions(records, tx, actor, { accountId: { in: idsOf(edits) }, OR }, `${detail}_changed`);
}

/** The old number may have been a typo that let a stranger in, and they may have left a way back. */
async function suspendAddedWithPhone(tx: Tx, renumbered: Edit[], now: Date): Promise<void> {
  if (renumbered.length === 0) return;
  const OR = renumbered.map(({ before }) => ({ accountId: before.id, addedWithPhone: before.phoneNumber }));
  const suspension = { where: { OR, suspendedAt: null }, data: { suspendedAt: now } };
  await tx.credential.updateMany(suspension);
  await tx.identity.updateMany(suspension);
}
