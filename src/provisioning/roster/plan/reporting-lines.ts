import { keyword, quoted } from '../rows/text.ts';
import type { Directory } from './directory.ts';
import { looseId, type Entry, type Report } from './entry.ts';

interface Person {
  id: string;
  employeeId?: string | null;
  email?: string | null;
  name?: string | null;
}

/** The ways in which a file names a manager, surest first. "Reed, Sam" is Sam Reed. */
const LOOKUPS: [of: keyof Person, key: (text: string) => string][] = [
  ['employeeId', (id) => id],
  ['employeeId', looseId],
  ['email', (email) => email.toLowerCase()],
  ['name', (name) => name.split(/[ ,]+/).map(keyword).sort().join(' ')],
];

/** A manager who cannot be found is none: the previous one must not go on approving this person's phones. */
export function assignManagers(entries: Entry[], directory: Directory, report: Report): void {
  const people = new Map<string, Person>(directory.all.map((account) => [account.id, account]));
  for (const { id, account, after } of entries) {
    const now = <Field extends 'employeeId' | 'email' | 'name'>(field: Field) =>
      after[field] ?? account?.[field];
    people.set(id, { id, employeeId: now('employeeId'), email: now('email'), name: now('name') });
  }
  const indexes: Map<string, Person[]>[] = [];
  function find(text: string): Person[] {
    for (const [index, [field, key]] of LOOKUPS.entries()) {
      indexes[index] ??= Map.groupBy(people.values(), (person) => key(person[field] ?? ''));
      const found = key(text) === '' ? undefined : indexes[index].get(key(text));
      if (found) return found;
    }
    return [];
  }

  for (const { id, row, after } of entries) {
    if (row.manager === undefined) continue;
    const [manager, namesake] = row.manager === null ? [] : find(row.manager);
    after.managerId = manager && !namesake && manager.id !== id ? manager.id : null;
    if (row.manager === null || (manager && !namesake)) continue;
    const why = namesake ? 'could be several people. Give their employee id' : 'is not among the staff';
    report(row, `The manager ${quoted(row.manager)} ${why}.`);
  }
}
