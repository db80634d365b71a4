import type { Account } from '../../accounts/account.ts';
import { changeAccounts } from '../../accounts/change.ts';
import type { Writing } from './writing.ts';

/** Entra ID names a manager by our id. Okta passes on whatever its profile holds, often an employee id. */
export async function findManager(
  { tx }: Writing,
  reference: string,
  self: Account | undefined,
): Promise<string | undefined> {
  const found = await tx.account.findMany({
    where: { OR: [{ id: reference }, { employeeId: reference }], pending: false },
  });
  const manager = found.find(({ id }) => id === reference) ?? found[0];
  return manager?.id === self?.id ? undefined : manager?.id;
}

/** Becomes the manager of those who named this person before they arrived. Okta sends people in any order. */
export async function claimReports(
  { records, tx, actor }: Writing,
  { id, employeeId }: Account,
): Promise<void> {
  if (!employeeId) return;
  const reports = await tx.account.findMany({
    where: { scimUser: { managerKey: employeeId }, managerId: null, id: { not: id } },
    select: { id: true },
  });
  const changes = reports.map((before) => ({ before, after: { managerId: id } }));
  if (changes.length > 0) await changeAccounts(records, tx, actor, changes);
}
