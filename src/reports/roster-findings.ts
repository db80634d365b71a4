import { searchText } from '../accounts/names.ts';
import type { FaultyRow } from '../provisioning/roster/history.ts';
import type { Finding } from './obstacles.ts';

export function rowFinding({ row, name, employee_id, messages }: FaultyRow): Finding {
  return {
    code: 'roster_problem',
    answer: `The last import had a problem with row ${row}, for ${name ?? employee_id}.`,
    remedy: `${messages.join(' ')} Correct it in your HR records, and import again.`,
  };
}

/** The rows that may be why a name or a number is nobody's. */
export function rowsMatching(rows: FaultyRow[], typed: string, number?: string): FaultyRow[] {
  const words = searchText(typed).split(' ').filter(Boolean);
  const isNamed = (name: string) =>
    words.length > 0 && words.every((word) => searchText(name).includes(word));
  return rows.filter(
    ({ employee_id, name, messages }) =>
      employee_id === typed ||
      isNamed(name ?? '') ||
      (number && messages.some((text) => text.includes(`${number} `))),
  );
}
