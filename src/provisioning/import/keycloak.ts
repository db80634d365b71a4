import { z } from 'zod';
import { hashFromKeycloak } from '../../signin/password/exported-hashes.ts';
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

const userRecord = fields({
  id: text,
  username: text,
  firstname: words,
  lastname: words,
  email: text,
  emailverified: flag,
  enabled: flag,
  serviceaccountclientid: text,
  attributes: fields({
    ...staffShape,
    phonenumber: text,
    mobilenumber: text,
    mobile: text,
    phone: text,
    phonenumberverified: flag,
  }),
  credentials: z.array(
    z.looseObject({ type: z.string('must be text') }, 'must be an object'),
    'must be a list',
  ),
  federatedidentities: z.array(
    fields({ identityprovider: text, userid: text, username: text }),
    'must be a list',
  ),
});

/** Nothing for a client's service account, which is not a person. */
export function personFromKeycloak(json: unknown): Person | undefined {
  const { attributes = {}, credentials = [], ...record } = readRecord(userRecord, json);
  if (record.serviceaccountclientid) return undefined;
  if (!record.id) throw badRecord('There is no id. Use the file that kc.sh export writes.');

  const credential = credentials.find(({ type }) => type === 'password');
  const { passwordHash, losses } = password(() => credential && hashFromKeycloak(credential));
  if (credentials.some(({ type }) => /otp|webauthn/.test(type))) {
    losses.push('The authenticator app or passkey was left out, and must be set up again.');
  }
  return {
    id: record.id,
    employeeId: attributes.employeeid ?? attributes.employeenumber,
    department: attributes.department,
    givenName: record.firstname,
    familyName: record.lastname,
    username: record.username,
    email: record.email,
    emailVerified: record.emailverified ?? false,
    phoneNumber: attributes.phonenumber ?? attributes.mobilenumber ?? attributes.mobile ?? attributes.phone,
    phoneVerified: attributes.phonenumberverified ?? false,
    // Keycloak too takes a user without `enabled` for a disabled one.
    blocked: record.enabled !== true,
    identities: (record.federatedidentities ?? []).flatMap(({ identityprovider, userid, username }) =>
      identityprovider && userid ? [{ provider: identityprovider, uid: userid, label: username }] : [],
    ),
    linkedIds: [],
    passwordHash,
    losses,
  };
}
