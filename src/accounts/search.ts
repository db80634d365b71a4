import { invalidField } from '../errors.ts';
import type { Prisma } from '../storage/generated/client.ts';
import type { Account } from './account.ts';
import { foldName, searchText } from './names.ts';
import { plainDigits, readPhone, sameNumbers } from './phone.ts';
import type { Records } from './records.ts';

export interface AccountFilter {
  /** A name, an id, an email address or a number typed any way. */
  q?: string;
  status?: 'active' | 'disabled' | 'pending';
  role?: string;
  employee_id?: string;
  phone_number?: string;
  email?: string;
  username?: string;
}

type Where = Prisma.AccountWhereInput;

function withNumber(typed: string, region?: string): Where {
  const phone = readPhone(typed, region);
  return { phoneNumber: { in: 'number' in phone ? sameNumbers(phone.number) : [] } };
}

function matching(q: string, region?: string): Where {
  const containing = (text: string): Where => ({ search: { contains: text.replace(/[\\%_]/g, '\\$&') } });
  const digits = plainDigits(q)
    .replace(/[()+.-]/g, '')
    .replace(/^0+/, '');
  return {
    OR: [
      { id: q },
      withNumber(q, region),
      { AND: searchText(q).split(' ').slice(0, 8).map(containing) },
      ...(/^\d{4,}$/.test(digits) ? [{ phoneNumber: { contains: digits } }] : []),
    ],
  };
}

function withStatus(status: NonNullable<AccountFilter['status']>, now: Date): Where {
  if (status === 'disabled') {
    return {
      OR: [
        { disabledAt: { not: null } },
        { leftAt: { not: null } },
        { endsAt: { lte: now } },
        { startsAt: { gt: now } },
      ],
    };
  }
  return {
    pending: status === 'pending',
    disabledAt: null,
    leftAt: null,
    AND: [
      { OR: [{ endsAt: null }, { endsAt: { gt: now } }] },
      { OR: [{ startsAt: null }, { startsAt: { lte: now } }] },
    ],
  };
}

export function accountsWhere({ config, clock }: Records, filter: AccountFilter): Where {
  const { q, status, role, employee_id, phone_number, email, username } = filter;
  return {
    employeeId: employee_id,
    email: email && foldName(email),
    username: username && foldName(username),
    roles: role ? { has: role } : undefined,
    AND: [
      q?.trim() ? matching(q.trim(), config.region) : {},
      status ? withStatus(status, clock.now()) : {},
      phone_number === undefined ? {} : withNumber(phone_number, config.region),
    ],
  };
}

function beyond(cursor: string): Where {
  const [, id, search] = /^([^\n\0]+)\n([^\0]*)$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (id === undefined) throw invalidField('cursor', 'The cursor is not one that this list gave.');
  return { search: { gte: search }, OR: [{ search: { gt: search } }, { id: { gt: id } }] };
}

/** One page of accounts, by name. */
export async function searchAccounts(
  records: Records,
  { cursor, limit, ...filter }: AccountFilter & { cursor?: string; limit: number },
): Promise<{ accounts: Account[]; next: string | null }> {
  const { account } = records.db.prisma;
  const orderBy = [{ search: 'asc' as const }, { id: 'asc' as const }];
  // Ids first, so that the walk to a name late in the alphabet stays within the index.
  const page = await account.findMany({
    where: { AND: [accountsWhere(records, filter), cursor ? beyond(cursor) : {}] },
    orderBy,
    take: limit + 1,
    select: { id: true },
  });
  const found = await account.findMany({ where: { id: { in: page.map(({ id }) => id) } }, orderBy });
  const last = page.length > limit ? found.slice(0, limit).at(-1) : undefined;
  const next = last ? Buffer.from(`${last.id}\n${last.search}`).toString('base64url') : null;
  return { accounts: found.slice(0, limit), next };
}
