import { z } from 'zod';
import { hashFromAuth0 } from '../../signin/password/exported-hashes.ts';
import { parseHash } from '../../signin/password/hash-formats.ts';
import {
  badRecord,
  fields,
  flag,
  password,
  readRecord,
  staffShape,
  text,
  words,
  type Person,
} from './person.ts';

/** Auth0's own ways to sign in. Any other provider is an upstream. */
const OWN_PROVIDERS = new Set(['auth0', 'sms', 'email']);

const contactShape = {
  email: text,
  emailverified: flag,
  phonenumber: text,
  phoneverified: flag,
  username: text,
};

const profileRecord = fields({
  ...contactShape,
  ...staffShape,
  userid: text,
  id: text,
  name: words,
  givenname: words,
  familyname: words,
  blocked: flag,
  // Not `user_metadata`: people can edit their own, and an employee id decides whose account this becomes.
  appmetadata: fields(staffShape),
  identities: z.array(
    fields({ provider: text, connection: text, userid: text, profiledata: fields(contactShape) }),
    'must be a list',
  ),
  passwordhash: z.string('must be text'),
  custompasswordhash: z.unknown(),
});

const hashRecord = fields({
  ...contactShape,
  id: z.union([text, fields({ oid: text }).transform(({ oid }) => oid)], 'must hold an $oid'),
  altid: text,
  passwordhash: z.string('must be text'),
  identifiers: z.array(fields({ type: text, value: text, verified: flag }), 'must be a list'),
});

function checked(hash: string | undefined): string | undefined {
  if (hash !== undefined) parseHash(hash.trim());
  return hash?.trim();
}

/** Auth0's import format leaves the prefix off. */
const withPrefix = (id: string): string => (id.includes('|') ? id : `auth0|${id}`);

const idsRecord = fields({
  userid: text,
  id: text,
  identities: z.array(fields({ provider: text, userid: text }).catch({})).catch([]),
});

/** Of a profile that cannot be read as a whole: its own id first, then those of its database logins. */
export function idsInAuth0Profile(json: unknown): string[] {
  const { userid, id, identities = [] } = idsRecord.safeParse(json).data ?? {};
  const logins = identities.filter(({ provider }) => provider === 'auth0').map((login) => login.userid);
  return [userid ?? id, ...logins].filter((one) => one !== undefined).map(withPrefix);
}

export function personFromAuth0Profile(json: unknown): Person {
  const record = readRecord(profileRecord, json);
  const given = record.userid ?? record.id;
  if (!given) throw badRecord('There is no user_id. Export that field under its own name.');
  const id = withPrefix(given);
  const [provider = '', ...rest] = id.split('|');
  const logins = record.identities ?? [
    { provider, userid: rest.join('|'), connection: rest.length > 1 ? rest[0] : provider },
  ];

  // A linked login's number or address is only in its own profile.
  const own = logins.filter((login) => OWN_PROVIDERS.has(login.provider ?? ''));
  const profiles = [record, ...own.flatMap((login) => login.profiledata ?? [])];
  const withPhone = profiles.find((profile) => profile.phonenumber);
  const withEmail = profiles.find((profile) => profile.email);
  const staff = { ...record.appmetadata, ...record };

  return {
    id,
    employeeId: staff.employeeid ?? staff.employeenumber,
    department: staff.department,
    // Auth0 fills an unknown name with the number or the address.
    name: record.name === record.phonenumber || record.name === record.email ? undefined : record.name,
    givenName: record.givenname,
    familyName: record.familyname,
    username: profiles.find((profile) => profile.username)?.username,
    email: withEmail?.email,
    emailVerified: withEmail?.emailverified ?? provider === 'email',
    phoneNumber: withPhone?.phonenumber,
    phoneVerified: withPhone?.phoneverified ?? own.some((login) => login.provider === 'sms'),
    blocked: record.blocked ?? false,
    identities: logins.flatMap((login) => {
      const name = login.connection ?? login.provider;
      if (!name || !login.userid || own.includes(login)) return [];
      // An enterprise connection puts its own name before the upstream's id.
      const uid = login.userid.startsWith(`${name}|`) ? login.userid.slice(name.length + 1) : login.userid;
      return [{ provider: name, uid, label: login.profiledata?.email ?? record.email }];
    }),
    linkedIds: own
      .filter((login) => login.provider === 'auth0')
      .map((login) => `auth0|${login.userid}`)
      .filter((other) => other !== id),
    ...password(() =>
      record.custompasswordhash ? hashFromAuth0(record.custompasswordhash) : checked(record.passwordhash),
    ),
  };
}

export function personFromAuth0Hash(json: unknown): Person {
  const record = readRecord(hashRecord, json);
  const id = record.altid ?? record.id;
  if (!id) throw badRecord('There is no _id.');
  const [email, phone, username] = ['email', 'phone_number', 'username'].map((type) =>
    record.identifiers?.find((identifier) => identifier.type === type),
  );
  return {
    id: `auth0|${id}`,
    passwordOnly: true,
    username: record.username ?? username?.value,
    email: record.email ?? email?.value,
    emailVerified: record.emailverified ?? email?.verified ?? false,
    phoneNumber: record.phonenumber ?? phone?.value,
    phoneVerified: record.phoneverified ?? phone?.verified ?? false,
    blocked: false,
    identities: [],
    linkedIds: [],
    ...password(() => checked(record.passwordhash)),
  };
}
