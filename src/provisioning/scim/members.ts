import type { Tx } from '../../storage/database.ts';
import { scimError } from './errors.ts';
import { filterSql } from './filter-sql.ts';
import type { Operation } from './operations.ts';
import { MEMBER_LAYOUT } from './read.ts';
import { isResource, valueIn, valuesOf } from './resource.ts';

// Members are rows, changed in SQL, so that adding one to a group of 50,000 reads none of the others.

interface Member {
  id: string;
  display?: string;
}

function readMembers(value: unknown): Member[] {
  return valuesOf(value).map((item) => {
    const id = isResource(item) ? valueIn(item, 'value') : item;
    const display = valueIn(item, 'display');
    if (typeof id !== 'string') throw scimError('invalidValue', 'A member needs a user’s id as its value.');
    return { id, display: typeof display === 'string' ? display.slice(0, 256).toWellFormed() : undefined };
  });
}

const idsOf = (members: Member[]): string[] => members.map(({ id }) => id);

async function add(tx: Tx, groupId: string, members: Member[]): Promise<string[]> {
  const added = await tx.$queryRaw<Member[]>`
    INSERT INTO scim_members (group_id, account_id, display)
    SELECT ${groupId}, u.account_id, nullif(sent.display, '')
    FROM unnest(${idsOf(members)}::text[], ${members.map(({ display }) => display ?? '')}::text[]) sent (id, display)
    JOIN scim_users u ON u.account_id = sent.id
    ON CONFLICT DO NOTHING RETURNING account_id AS id`;
  return idsOf(added);
}

/** The condition's own parameters start at $2. */
async function remove(tx: Tx, condition: string, values: [groupId: string, ...unknown[]]): Promise<string[]> {
  const statement = `DELETE FROM scim_members m WHERE m.group_id = $1 AND ${condition} RETURNING m.account_id AS id`;
  return idsOf(await tx.$queryRawUnsafe<Member[]>(statement, ...values));
}

async function requireUsers(tx: Tx, members: Member[]): Promise<void> {
  const [stranger] = await tx.$queryRaw<Member[]>`
    SELECT id FROM unnest(${idsOf(members)}::text[]) id
    WHERE NOT EXISTS (SELECT FROM scim_users WHERE account_id = id) LIMIT 1`;
  if (stranger)
    throw scimError('invalidValue', `There is no user ${JSON.stringify(stranger.id.slice(0, 100))}.`);
}

export function removeAllMembers(tx: Tx, groupId: string): Promise<string[]> {
  return remove(tx, 'TRUE', [groupId]);
}

/** Applies one operation on `members`, and gives the ids that it added or removed. */
export async function changeMembers(
  tx: Tx,
  groupId: string,
  { op, path, value }: Operation,
): Promise<string[]> {
  if (path.steps.length > 1 || (path.filter && (op !== 'remove' || (path.part ?? 'value') !== 'value'))) {
    throw scimError('invalidPath', 'A member can be added or removed, but not changed.');
  }
  if (path.filter) {
    const values: [string] = [groupId];
    return remove(tx, filterSql(path.filter, MEMBER_LAYOUT, values), values);
  }
  const members = readMembers(value);
  if (op === 'add') {
    await requireUsers(tx, members);
    return add(tx, groupId, members);
  }
  if (op === 'remove') {
    if (value === undefined || value === null) return removeAllMembers(tx, groupId);
    return remove(tx, 'm.account_id = ANY($2)', [groupId, idsOf(members)]);
  }
  // A full list may still name someone who was deleted here. Refusing it would keep everyone that it drops.
  const absent =
    'm.account_id IN (SELECT account_id FROM scim_members WHERE group_id = $1 EXCEPT SELECT unnest($2::text[]))';
  return [...(await remove(tx, absent, [groupId, idsOf(members)])), ...(await add(tx, groupId, members))];
}
