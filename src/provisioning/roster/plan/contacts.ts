import { numberKey } from '../../../accounts/phone.ts';
import type { Directory } from './directory.ts';
import { describe, type Entry, type KnownAccount, type Report } from './entry.ts';

export type Contact = 'phoneNumber' | 'email';

const LABELS = { phoneNumber: 'mobile number', email: 'email address' };

export function contactKey(field: Contact, value: string): string {
  return field === 'phoneNumber' ? numberKey(value) : value;
}

/** What the row asks for. A roster that has not caught up with a manager's approval asks for nothing. */
function wanted({ row, account }: Entry, field: Contact): string | null | undefined {
  const value = row?.[field];
  if (field !== 'phoneNumber' || !account?.approvedUntil) return value;
  const isOld = !value || numberKey(value) === numberKey(account.replacedNumber ?? '');
  return isOld ? undefined : value;
}

/**
 * Gives each row its number or address, unless someone else has it once all the other changes are made. So two
 * people may swap, but of two who name the same one, only its present holder has it afterwards.
 */
export function assignContacts(
  field: Contact,
  entries: Entry[],
  directory: Directory,
  isFormer: (account: KnownAccount) => boolean,
  report: Report,
): void {
  const keyOf = (value?: string | null) => (value ? contactKey(field, value) : '');
  const staff = entries.filter((entry) => !entry.gone && entry.row);
  const granted = new Set(staff.filter((entry) => wanted(entry, field) !== undefined));
  const claims = Map.groupBy(staff, (entry) => keyOf(entry.row?.[field]));
  const moving = new Set(
    [...granted]
      .filter((entry) => keyOf(wanted(entry, field)) !== keyOf(entry.account?.[field]))
      .map(({ id }) => id),
  );

  const refused: Entry[] = [];
  function refuse(entry: Entry, why: string): void {
    if (!entry.row || !moving.has(entry.id) || !granted.delete(entry)) return;
    const kept = entry.account?.[field] ? 'keeps the old one' : 'has none for now';
    report(entry.row, `The ${LABELS[field]} ${entry.row[field]} ${why}, so this person ${kept}.`);
    refused.push(entry);
  }

  claims.delete('');
  for (const [key, claimants] of claims) {
    const holder = directory[field].get(key);
    const isKept = holder && !holder.pending && !isFormer(holder) && !moving.has(holder.id);
    for (const entry of claimants) {
      const rival = claimants[claimants[0] === entry ? 1 : 0];
      if (isKept) refuse(entry, `belongs to ${describe(holder)}`);
      else if (rival) refuse(entry, `is also in row ${rival.row?.row}`);
    }
  }
  // Whoever is refused keeps their old one, which is then not free for the next.
  for (const { account } of refused) {
    if (!account) continue;
    for (const entry of claims.get(keyOf(account[field])) ?? [])
      refuse(entry, `belongs to ${describe(account)}`);
  }

  for (const entry of granted) {
    const value = wanted(entry, field);
    if (moving.has(entry.id)) entry.after[field] = value;
    if (!value) continue;
    // The employer's word verifies it, and stands in place of a manager's.
    if (field === 'email') entry.after.emailVerified = true;
    else Object.assign(entry.after, { phoneVerified: true, approvedUntil: null, replacedNumber: null });
  }
}

/** A leaver lets go of what is given to someone else. A waiting account with a new person's number becomes theirs. */
export function takeFromHolders(entries: Entry[], directory: Directory): void {
  const planned = new Map(entries.map((entry) => [entry.id, entry]));
  for (const field of ['phoneNumber', 'email'] as const) {
    for (const entry of entries) {
      const value = entry.after[field];
      const holder = value ? directory[field].get(contactKey(field, value)) : undefined;
      if (!holder) continue;
      if (!holder.pending) {
        const former = planned.get(holder.id) ?? { id: holder.id, account: holder, after: {}, gone: true };
        if (!planned.has(holder.id)) entries.push(former);
        planned.set(holder.id, former);
        if (former.gone) former.after[field] = null;
      } else if (!entry.account) {
        entry.id = holder.id;
        entry.account = holder;
        entry.after.pending = false;
      }
    }
  }
}
