import type { Edit } from './draft.ts';
import { sameNumbers } from './phone.ts';

/** The details to which a code can be sent. `evidence` is the name under which a session remembers one. */
export const CONTACTS = [
  {
    field: 'phoneNumber',
    column: 'phone_number',
    verified: 'phoneVerified',
    evidence: 'phone',
    forms: sameNumbers,
  },
  {
    field: 'email',
    column: 'email',
    verified: 'emailVerified',
    evidence: 'email',
    forms: (email: string) => [email],
  },
] as const;

/** Each way to write the number or address that an edit takes away. Writing it another way takes nothing. */
export function lostForms({ before, after }: Edit, { field, forms }: (typeof CONTACTS)[number]): string[] {
  const earlier = before[field];
  if (earlier === null || earlier === after[field]) return [];
  return forms(earlier).includes(after[field] ?? '') ? [] : forms(earlier);
}
