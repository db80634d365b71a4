import type { Records } from '../../accounts/records.ts';
import { issuerUrl } from '../../config/issuer.ts';
import { notFound } from '../../errors.ts';
import { GROUP, USER, type ResourceType } from './attributes.ts';
import { filterSql, type Layout } from './filter-sql.ts';
import type { Filter } from './filter.ts';
import { project, within, type Projection } from './projection.ts';
import type { Resource } from './resource.ts';

export const SCIM_PATH = '/scim/v2';
export const MAX_PAGE = 500;

export const MEMBER_LAYOUT: Layout = {
  columns: new Map([
    ['value', 'm.account_id'],
    ['display', 'm.display'],
  ]),
};

const GROUPS_LAYOUT: Layout = {
  columns: new Map([
    ['value', 'm.group_id'],
    ['display', `(SELECT resource->>'displayName' FROM scim_groups WHERE id = m.group_id)`],
  ]),
};

function layout(id: string, name: string, membership: Layout['membership']): Layout {
  const columns = {
    id,
    [name]: 'r.name_key',
    externalId: 'r.external_id',
    'meta.created': 'r.created_at',
    'meta.lastModified': 'r.updated_at',
  };
  return { columns: new Map(Object.entries(columns)), json: 'r.resource', membership };
}

const TABLES = {
  User: {
    from: 'scim_users r',
    layout: {
      ...layout('r.account_id', 'userName', {
        name: 'groups',
        join: 'm.account_id = r.account_id',
        layout: GROUPS_LAYOUT,
      }),
      emailKeys: 'r.email_keys',
    },
    links: `SELECT json_agg(json_build_object('value', g.id, 'display', g.resource->'displayName') ORDER BY g.position)
      FROM scim_members m JOIN scim_groups g ON g.id = m.group_id WHERE m.account_id = r.account_id`,
  },
  Group: {
    from: 'scim_groups r',
    layout: layout('r.id', 'displayName', {
      name: 'members',
      join: 'm.group_id = r.id',
      layout: MEMBER_LAYOUT,
    }),
    links: `SELECT coalesce(json_agg(json_strip_nulls(json_build_object('value', m.account_id, 'display', m.display))
      ORDER BY m.account_id), '[]') FROM scim_members m WHERE m.group_id = r.id`,
  },
};

interface Row {
  id: string;
  resource: Resource;
  created: Date;
  lastModified: Date;
  links: object[] | null;
}

export interface Search {
  filter?: Filter;
  projection: Projection;
  startIndex: number;
  count: number;
}

export function locationOf(issuer: string, type: ResourceType, id: string): string {
  return issuerUrl(issuer, `${SCIM_PATH}/${type.name}s/${encodeURIComponent(id)}`);
}

function condition(type: ResourceType, filter: Filter | undefined): { where: string; values: unknown[] } {
  const values: unknown[] = [];
  return { where: filter ? filterSql(filter, TABLES[type.name].layout, values) : 'TRUE', values };
}

async function readPage({ db, config }: Records, type: ResourceType, search: Search): Promise<Resource[]> {
  const { from, layout, links } = TABLES[type.name];
  const { where, values } = condition(type, search.filter);
  const linkName = type === USER ? 'groups' : 'members';
  // The page is cut first, so that no list of members is built for a row that is skipped.
  const { rows } = await db.pool.query<Row>(
    `SELECT ${layout.columns.get('id')} AS id, resource, created_at AS created, updated_at AS "lastModified",
       (${within(search.projection, linkName) ? links : 'NULL'}) AS links
     FROM (SELECT * FROM ${from} WHERE ${where} ORDER BY position
       OFFSET $${values.length + 1} LIMIT $${values.length + 2}) r ORDER BY position`,
    [...values, search.startIndex - 1, search.count],
  );
  return rows.map(({ id, resource, created, lastModified, links }) => {
    const location = locationOf(config.issuer, type, id);
    const meta = {
      resourceType: type.name,
      created: created.toISOString(),
      lastModified: lastModified.toISOString(),
      location,
    };
    const shown = project(
      { ...resource, ...(links && { [linkName]: links }), meta },
      search.projection,
    ) as Resource;
    return { schemas: [type.urn, ...Object.keys(shown).filter((key) => /^urn:/i.test(key))], id, ...shown };
  });
}

export function listResponse(Resources: object[], totalResults = Resources.length, startIndex = 1): Resource {
  const schemas = ['urn:ietf:params:scim:api:messages:2.0:ListResponse'];
  return { schemas, totalResults, startIndex, itemsPerPage: Resources.length, Resources };
}

export async function searchResources(
  records: Records,
  type: ResourceType,
  search: Search,
): Promise<Resource> {
  const page = await readPage(records, type, search);
  if (search.startIndex === 1 && page.length < search.count) return listResponse(page);
  const { where, values } = condition(type, search.filter);
  const statement = `SELECT count(*)::int AS total FROM ${TABLES[type.name].from} WHERE ${where}`;
  const { rows } = await records.db.pool.query<{ total: number }>(statement, values);
  return listResponse(page, rows[0]?.total, search.startIndex);
}

export async function getResource(
  records: Records,
  type: ResourceType,
  id: string,
  projection: Projection,
): Promise<Resource> {
  const filter: Filter = { op: 'eq', steps: ['id'], attribute: { name: 'id', caseExact: true }, value: id };
  const [resource] = await readPage(records, type, { filter, projection, startIndex: 1, count: 1 });
  if (!resource) throw notFound(type === GROUP ? 'group' : 'user');
  return resource;
}
