import { ACCOUNT_COLUMNS } from '../../accounts/columns.ts';
import type { Tx } from '../../storage/database.ts';
import { KNOWN_FIELDS } from './plan/entry.ts';

const PAGE_SIZE = 1000;
const FIELDS = ACCOUNT_COLUMNS.filter(({ field }) => KNOWN_FIELDS.some((known) => known === field))
  .map(({ field, column }) => `${column} AS "${field}"`)
  .join(', ');
const PAGE = `SELECT json_agg(page)::text AS json, max(id) AS last FROM (
  SELECT ${FIELDS}, (SELECT count(*) > 0 FROM roster_marked_left WHERE account_id = id) AS "markedLeft"
  FROM accounts WHERE id > $1 ORDER BY id LIMIT ${PAGE_SIZE}) page`;

/** Every account, as pages of JSON that this thread hands on without parsing. */
export async function snapshotAccounts(tx: Tx): Promise<Uint8Array<ArrayBuffer>[]> {
  const pages: Uint8Array<ArrayBuffer>[] = [];
  for (let after = ''; ;) {
    const [page] = await tx.$queryRawUnsafe<{ json: string | null; last: string }[]>(PAGE, after);
    if (!page?.json) return pages;
    pages.push(new TextEncoder().encode(page.json));
    after = page.last;
  }
}
