import type { Account } from '../../../storage/generated/client.ts';
import type { RosterRow } from '../rows/row.ts';

export const ROSTER = 'roster';

/** The fields that an import may write. */
export type RosterFields = Pick<
  Account,
  | 'source'
  | 'pending'
  | 'employeeId'
  | 'name'
  | 'givenName'
  | 'familyName'
  | 'department'
  | 'managerId'
  | 'phoneNumber'
  | 'phoneVerified'
  | 'email'
  | 'emailVerified'
  | 'approvedUntil'
  | 'replacedNumber'
  | 'roles'
  | 'leftAt'
  | 'startsAt'
  | 'endsAt'
> & { roleSources: Record<string, string[]> };

export interface KnownAccount extends RosterFields, Pick<Account, 'id' | 'updatedAt'> {
  /** The last file that had a status for them said that they had left. */
  markedLeft: boolean;
}

/** What an import has in mind for one person. Each step of the plan adds to `after`. */
export interface Entry {
  id: string;
  row?: RosterRow;
  account?: KnownAccount;
  after: Partial<RosterFields>;
  /** They are not on the staff after this import. */
  gone: boolean;
}

export type Report = (row: RosterRow, message: string) => void;

export function hasGone(person: { leftAt?: Date | null; endsAt?: Date | null }, now: Date): boolean {
  return Boolean(person.leftAt) || (person.endsAt ? person.endsAt <= now : false);
}

export function describe({ employeeId, name, id }: Pick<KnownAccount, 'id' | 'name' | 'employeeId'>): string {
  if (employeeId) return name ? `${name} (${employeeId})` : `employee ${employeeId}`;
  return name ? `${name} (account ${id})` : `account ${id}`;
}

export function fullName(row: RosterRow, account?: KnownAccount): string | null | undefined {
  if (row.name) return row.name;
  if (row.givenName === undefined && row.familyName === undefined) return row.name;
  const given = row.givenName === undefined ? account?.givenName : row.givenName;
  const family = row.familyName === undefined ? account?.familyName : row.familyName;
  // Half a name does not replace a whole one.
  const isHalf = row.givenName === undefined || row.familyName === undefined;
  if (isHalf && account?.name && !(given && family)) return undefined;
  return [given, family].filter(Boolean).join(' ') || null;
}

/** An id after a spreadsheet has dropped its zeros, or a person has changed its case. */
export function looseId(id: string): string {
  return id.replace(/^0+(?=\d)/, '').toLowerCase();
}
