import type { Tx } from '../../storage/database.ts';
import type { KnownAccount } from './plan/entry.ts';

/** Some accounts as JSON, which the server hands on without parsing. */
export type Page = string;

type Text = string | null;
type Listed = [
  ...[id: string, source: string, employeeId: Text, name: Text, givenName: Text, familyName: Text],
  ...[department: Text, managerId: Text, phoneNumber: Text, email: Text, replacedNumber: Text],
  ...[pending: boolean, phoneVerified: boolean, emailVerified: boolean, markedLeft: boolean],
  ...[approvedUntil: Text, leftAt: Text, startsAt: Text, endsAt: Text, roles: string, roleSources: string],
];

const PAGE = `SELECT max(id) AS last, json_agg(json_build_array(
    id, source, employee_id, name, given_name, family_name,
    department, manager_id, phone_number, email, replaced_number,
    pending, phone_verified, email_verified,
    CASE WHEN left_at IS NULL THEN false ELSE EXISTS (SELECT FROM roster_marked_left WHERE account_id = id) END,
    approved_until, left_at, starts_at, ends_at, to_json(roles)::text, role_sources::text))::text AS json
  FROM (SELECT * FROM accounts WHERE id > $1 ORDER BY id LIMIT 300) page`;

export async function* snapshotAccounts(tx: Tx): AsyncGenerator<Page> {
  for (let after = ''; ;) {
    const [page] = await tx.$queryRawUnsafe<{ json: Text; last: string }[]>(PAGE, after);
    if (!page?.json) return;
    yield page.json;
    after = page.last;
  }
}

/** Equal dates and lists of roles become one object each, which halves the memory of a large staff. */
function shared<Value>(make: (text: string) => Value): (text: string) => Value {
  const made = new Map<string, Value>();
  return (text) => {
    const value = made.get(text) ?? make(text);
    made.set(text, value);
    return value;
  };
}

/** Empties `pages` as it goes. */
export function parseSnapshot(pages: Page[]): KnownAccount[] {
  const date = shared((text) => new Date(text));
  const time = (text: Text) => (text === null ? null : date(text));
  const json = shared((text): unknown => JSON.parse(text));
  const accounts: KnownAccount[] = [];
  for (let page = pages.shift(); page; page = pages.shift()) {
    for (const listed of JSON.parse(page) as Listed[]) {
      accounts.push({
        id: listed[0],
        source: listed[1],
        employeeId: listed[2],
        name: listed[3],
        givenName: listed[4],
        familyName: listed[5],
        department: listed[6],
        managerId: listed[7],
        phoneNumber: listed[8],
        email: listed[9],
        replacedNumber: listed[10],
        pending: listed[11],
        phoneVerified: listed[12],
        emailVerified: listed[13],
        markedLeft: listed[14],
        approvedUntil: time(listed[15]),
        leftAt: time(listed[16]),
        startsAt: time(listed[17]),
        endsAt: time(listed[18]),
        roles: json(listed[19]) as string[],
        roleSources: json(listed[20]) as KnownAccount['roleSources'],
      });
    }
  }
  return accounts;
}
