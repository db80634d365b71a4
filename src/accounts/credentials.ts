import type { Actor } from '../events/audit.ts';
import type { Tx } from '../storage/database.ts';
import { endSessions } from './end-sessions.ts';
import type { Records } from './records.ts';

interface NewPassword {
  accountId: string;
  /** Null takes the password away. */
  hash: string | null;
  /** `soleContact` of the sign-in that sets it. */
  addedWith?: string | null;
  /** The session from which the person changes it. */
  keepSession?: string;
  /** The account was made in this transaction, so its only sessions are those of its number that was waiting. */
  joining?: boolean;
}

/** Sets a password, voids the account's unused codes and links, and ends its other sessions. Gives the new epoch. */
export async function storePassword(
  records: Records,
  tx: Tx,
  actor: Actor,
  { accountId, hash, addedWith, keepSession, joining }: NewPassword,
): Promise<number> {
  const { epoch } = await tx.account.update({ where: { id: accountId }, data: { epoch: { increment: 1 } } });
  const password = { accountId, kind: 'password', key: accountId };
  await tx.credential.deleteMany({ where: password });
  if (hash) {
    const createdAt = records.clock.now();
    await tx.credential.create({ data: { ...password, secret: hash, addedWith, createdAt } });
  }
  if (!joining)
    await endSessions(records, tx, actor, { accountId, id: { not: keepSession } }, 'password_changed');
  await records.audit.record(tx, actor, [
    { type: hash ? 'password.changed' : 'password.removed', accountId },
  ]);
  return epoch;
}

/** The kinds of second factor that the account can give now. */
export async function secondFactorsOf({ db }: Records, accountId: string): Promise<string[]> {
  const credentials = await db.prisma.credential.findMany({
    where: { accountId, kind: { in: ['totp', 'passkey'] }, suspendedAt: null },
    select: { kind: true },
  });
  return [...new Set(credentials.map(({ kind }) => kind))];
}
