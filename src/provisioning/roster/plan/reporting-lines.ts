import { keyword, quoted } from '../rows/text.ts';
import type { Directory } from './directory.ts';
import { looseId, type Entry, type Report } from './entry.ts';

type Field = 'employeeId' | 'email' | 'name';

/** The ways in which a file names a manager, surest first. "Reed, Sam" is Sam Reed. */
const LOOKUPS: [of: Field, key: (text: string) => string][] = [
  ['employeeId', (id) => id],
  ['employeeId', looseId],
  ['email', (email) => email.toLowerCase()],
  ['name', (name) => name.split(/[ ,]+/).map(keyword).sort().join(' ')],
];

/** The ids of the people whom each text may mean, by their details after the import. */
function findManagers(texts: Set<string>, entries: Entry[], directory: Directory): Map<string, string[]> {
  const listed = new Set(entries.map(({ account }) => account));
  const unlisted = directory.all.filter((account) => !listed.has(account));
  const found = new Map<string, string[]>();
  for (const [field, keyOf] of LOOKUPS) {
    const open = [...texts].filter((text) => !found.has(text) && keyOf(text) !== '');
    if (open.length === 0) continue;
    const holders = new Map(open.map((text): [string, string[]] => [keyOf(text), []]));
    const offer = (id: string, value?: string | null) => value && holders.get(keyOf(value))?.push(id);
    for (const { id, account, after } of entries) offer(id, after[field] ?? account?.[field]);
    for (const account of unlisted) offer(account.id, account[field]);
    for (const text of open) {
      const ids = holders.get(keyOf(text));
      if (ids?.length) found.set(text, ids);
    }
  }
  return found;
}

/** A manager who cannot be found is none: the previous one must not go on approving this person's phones. */
export function assignManagers(entries: Entry[], directory: Directory, report: Report): void {
  const managers = findManagers(new Set(entries.map(({ row }) => row.manager ?? '')), entries, directory);
  for (const { id, row, after } of entries) {
    if (row.manager === undefined) continue;
    const [manager, namesake] = managers.get(row.manager ?? '') ?? [];
    after.managerId = manager && !namesake && manager !== id ? manager : null;
    if (row.manager === null || (manager && !namesake)) continue;
    const why = namesake ? 'could be several people. Give their employee id' : 'is not among the staff';
    report(row, `The manager ${quoted(row.manager)} ${why}.`);
  }
}
