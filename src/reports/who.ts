import type { Account } from '../accounts/account.ts';
import { foldName } from '../accounts/names.ts';
import { readPhone, sameNumbers } from '../accounts/phone.ts';
import type { Records } from '../accounts/records.ts';
import { searchAccounts } from '../accounts/search.ts';

/** Those whom the text names exactly, by any identifier. Failing that, those whom a search finds. */
export async function whoIsMeant(records: Records, typed: string, limit: number): Promise<Account[]> {
  const phone = readPhone(typed, records.config.region);
  const numbers = 'number' in phone ? sameNumbers(phone.number) : [];
  const OR = [
    { id: typed },
    { employeeId: typed },
    { email: foldName(typed) },
    { phoneNumber: { in: numbers } },
  ];
  const exact = await records.db.prisma.account.findMany({ where: { OR } });
  return exact.length > 0 ? exact : (await searchAccounts(records, { q: typed, limit })).accounts;
}
