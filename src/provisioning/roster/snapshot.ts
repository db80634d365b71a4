import pg from 'pg';
import type { KnownAccount } from './plan/entry.ts';
import { textSharer } from './rows/text.ts';

const PAGE_SIZE = 2000;
const PAGE = `SELECT id, source, pending, employee_id AS "employeeId", name, given_name AS "givenName",
    family_name AS "familyName", department, manager_id AS "managerId", phone_number AS "phoneNumber",
    phone_verified AS "phoneVerified", email, email_verified AS "emailVerified", approved_until AS "approvedUntil",
    replaced_number AS "replacedNumber", roles, role_sources AS "roleSources", left_at AS "leftAt",
    starts_at AS "startsAt", ends_at AS "endsAt",
    left_at IS NOT NULL AND (SELECT count(*) > 0 FROM roster_marked_left WHERE account_id = id) AS "markedLeft"
  FROM accounts WHERE id > $1 ORDER BY id LIMIT ${PAGE_SIZE}`;

type Parser = (text: string) => unknown;

/** Equal dates and lists of roles become one object each, which halves the memory of a large staff. */
function sharingParsers(): pg.CustomTypesConfig {
  const values = new Map<string, unknown>();
  const getTypeParser = (type: Parameters<typeof pg.types.getTypeParser>[0]): Parser => {
    const parse = pg.types.getTypeParser(type) as Parser;
    if (type === pg.types.builtins.TEXT || type === pg.types.builtins.BOOL) return parse;
    return (text) => {
      const key = `${type} ${text}`;
      if (!values.has(key)) values.set(key, parse(text));
      return values.get(key);
    };
  };
  return { getTypeParser } as pg.CustomTypesConfig;
}

export async function snapshotAccounts(database: pg.Pool): Promise<KnownAccount[]> {
  const types = sharingParsers();
  const share = textSharer();
  const accounts: KnownAccount[] = [];
  for (;;) {
    const { rows } = await database.query<KnownAccount>({
      text: PAGE,
      values: [accounts.at(-1)?.id ?? ''],
      types,
    });
    for (const account of rows) {
      account.source = share(account.source);
      account.givenName &&= share(account.givenName);
      account.department &&= share(account.department);
      account.managerId &&= share(account.managerId);
      accounts.push(account);
    }
    if (rows.length < PAGE_SIZE) return accounts;
  }
}
