import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../../config/schema.ts';
import type { Roster, RosterRow, RowProblem } from '../rows/row.ts';
import { quoted } from '../rows/text.ts';
import { brakeReason } from './brake.ts';
import { assignContacts, takeFromHolders } from './contacts.ts';
import { indexAccounts, mentionedIn } from './directory.ts';
import {
  fullName,
  hasGone,
  ROSTER,
  type Entry,
  type KnownAccount,
  type Report,
  type RosterFields,
} from './entry.ts';
import { matchRows, saysGone } from './match.ts';
import { assignManagers } from './reporting-lines.ts';
import { roleAssigner, type KnownRoles } from './roles.ts';

export interface PlanContext {
  settings: Pick<Config, 'region' | 'roster'>;
  roles: KnownRoles;
  now: Date;
  newId: () => string;
}

export type Outcome = 'joined' | 'changed' | 'left' | 'returned' | 'unchanged';

export interface PlannedChange extends Entry {
  /** `unchanged` is bookkeeping on someone who had gone already. */
  outcome: Outcome;
}

export interface Plan {
  changes: PlannedChange[];
  counts: Record<Outcome, number>;
  problems: RowProblem[];
  brake?: string;
  /** Ids of the accounts whose `markedLeft` is to be set and cleared. */
  marks: { add: string[]; remove: string[] };
}

/** Why a listed person is not let in, though the row does not say that they have gone. */
function keptOut(row: RosterRow, account: KnownAccount | undefined, now: Date): string | undefined {
  if (account && !hasGone(account, now)) return undefined;
  if (row.accessInDoubt)
    return `This person does not ${account ? 'return' : 'join'} until the row is corrected.`;
  if (row.active === undefined && account?.markedLeft) {
    return 'An earlier file’s status said that this person had left. They return when a status column says active.';
  }
  if (row.endsAt === undefined && hasGone({ endsAt: account?.endsAt }, now)) {
    return 'This person’s end date has passed. They return when an end date column clears or moves it.';
  }
  return undefined;
}

/** A footer such as "Printed on Monday" stands alone in the first column. */
function isBare(row: RosterRow, roster: Roster): boolean {
  const details = [row.name, row.givenName, row.familyName, row.phoneNumber, row.email, row.department];
  const couldHave = ['name', 'first_name', 'last_name'].some((field) => field in roster.columns);
  return !details.some(Boolean) && (couldHave || row.employeeId.includes(' '));
}

function staffEntry(row: RosterRow, account: KnownAccount | undefined, id: string): Entry {
  const { givenName, familyName, department, startsAt, endsAt } = row;
  const employeeId = account?.employeeId ?? row.employeeId;
  const name = fullName(row, account);
  const after = {
    source: ROSTER,
    employeeId,
    name,
    givenName,
    familyName,
    department,
    startsAt,
    endsAt,
    leftAt: null,
  };
  return { id, row, account, after, gone: false };
}

function leaverEntry(account: KnownAccount, now: Date, row?: RosterRow): Entry {
  const after = { source: ROSTER, leftAt: hasGone(account, now) ? undefined : now, endsAt: row?.endsAt };
  // With its end date moved or cleared, an account that had gone by that date alone would be back.
  if (row?.endsAt !== undefined && !hasGone(row, now)) after.leftAt = account.leftAt ?? now;
  return { id: account.id, row, account, after, gone: true };
}

function differences({ account, after }: Entry): Partial<RosterFields> {
  const differs = ([field, value]: [string, unknown]) =>
    value !== undefined && !(account && isDeepStrictEqual(value, account[field as keyof RosterFields]));
  return Object.fromEntries(Object.entries(after).filter(differs));
}

function outcomeOf({ account, after, gone }: Entry, now: Date): Outcome {
  if (!account || account.pending) return 'joined';
  if (hasGone(account, now)) return gone ? 'unchanged' : 'returned';
  if (gone) return 'left';
  return Object.keys(after).length > 0 ? 'changed' : 'unchanged';
}

/** Decides what a roster changes. It reads and writes nothing, so a dry run is the same plan as the real one. */
export function planImport(roster: Roster, accounts: KnownAccount[], context: PlanContext): Plan {
  const { settings, now } = context;
  const problems = [...roster.problems];
  const report: Report = ({ row }, message) => problems.push({ row, message });
  const directory = indexAccounts(accounts);
  const matching = matchRows(roster.rows, directory, now, report);
  const mentioned = mentionedIn(roster.skipped, directory, settings.region);
  const entries: Entry[] = [];
  const marks: Plan['marks'] = { add: [], remove: [] };
  const counts = { joined: 0, changed: 0, left: 0, returned: 0, unchanged: 0 };

  for (const [row, account] of matching.accounts) {
    if (account && row.active !== undefined && account.markedLeft === row.active) {
      marks[row.active ? 'remove' : 'add'].push(account.id);
    }
    const reason = saysGone(row, now) ? undefined : keptOut(row, account, now);
    if (reason) report(row, reason);
    else if (account)
      entries.push(
        saysGone(row, now) ? leaverEntry(account, now, row) : staffEntry(row, account, account.id),
      );
    else if (saysGone(row, now)) counts.unchanged++;
    else if (isBare(row, roster))
      report(row, `The row has nothing but ${quoted(row.employeeId)}, so it is skipped.`);
    else entries.push(staffEntry(row, undefined, context.newId()));
  }
  for (const account of accounts) {
    if (account.source !== ROSTER || matching.listed.has(account) || mentioned.has(account)) continue;
    if (account.markedLeft) marks.remove.push(account.id);
    if (!hasGone(account, now)) entries.push(leaverEntry(account, now));
  }

  const goneAfter = new Map(entries.map(({ id, gone }) => [id, gone]));
  const isFormer = (account: KnownAccount) => goneAfter.get(account.id) ?? hasGone(account, now);
  assignContacts('phoneNumber', entries, directory, isFormer, report);
  assignContacts('email', entries, directory, isFormer, report);
  takeFromHolders(entries, directory);
  assignManagers(entries, directory, report);

  const assignRoles = roleAssigner(settings.roster, context.roles, report);
  const changes: PlannedChange[] = [];
  for (const entry of entries) {
    if (!entry.gone) assignRoles(entry, entry.account !== undefined && hasGone(entry.account, now));
    entry.after = differences(entry);
    const outcome = outcomeOf(entry, now);
    if (entry.row || outcome === 'left') counts[outcome]++;
    if (Object.keys(entry.after).length > 0) changes.push(Object.assign(entry, { outcome }));
  }

  const isStaff = (account: KnownAccount) =>
    !hasGone(account, now) && (account.source === ROSTER || goneAfter.has(account.id));
  const losses = {
    staff: accounts.filter(isStaff).length,
    leavers: counts.left,
    numbers: changes.filter(({ outcome, after }) => outcome === 'changed' && after.phoneNumber === null)
      .length,
  };
  problems.sort((a, b) => a.row - b.row);
  return { changes, counts, problems, marks, brake: brakeReason(losses, settings.roster.max_leavers) };
}
