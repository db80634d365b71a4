import { foldName, readEmail } from '../../accounts/names.ts';
import { readPhone } from '../../accounts/phone.ts';
import { oneLine } from '../details.ts';
import { ENTERPRISE } from './attributes.ts';
import { sameName, valueIn, valuesOf, type Resource } from './resource.ts';

/** What an account takes from a SCIM user. Null is a detail that the user lacks. */
export type Profile = Record<
  | 'username'
  | 'employeeId'
  | 'phoneNumber'
  | 'email'
  | 'name'
  | 'givenName'
  | 'familyName'
  | 'department'
  | 'manager',
  string | null
>;

function text(value: unknown): string | null {
  return (typeof value === 'string' && oneLine(value)) || null;
}

function ofType(items: unknown, type: string): unknown[] {
  return valuesOf(items).filter((item) => sameName(text(valueIn(item, 'type')) ?? type, type));
}

function primaryElse(items: unknown[], others: unknown[]): string | null {
  const candidates = [...items.filter((item) => valueIn(item, 'primary') === true), ...others];
  return candidates.map((item) => text(valueIn(item, 'value'))).find(Boolean) ?? null;
}

const managerOf = (user: Resource): string | null =>
  text(valueIn(valueIn(user[ENTERPRISE], 'manager'), 'value'));

/** Cut to what an index entry can hold. */
export const emailKey = (address: string): string => foldName(address).slice(0, 255).toWellFormed();

/** The columns by which a user is found, besides those that a group has too. */
export function keysOf(user: Resource): { emailKeys: string[]; managerKey: string | null } {
  const addresses = valuesOf(user.emails).map((item) => valueIn(item, 'value'));
  return {
    emailKeys: addresses.filter((address) => typeof address === 'string').map(emailKey),
    managerKey: managerOf(user),
  };
}

/** `unusable` says why a detail that was sent cannot sign anyone in. */
export function profileOf(
  user: Resource,
  region: string | undefined,
): { profile: Profile; unusable: { phoneNumber?: string; email?: string } } {
  // A work number may be a desk that many share, so it never gets a code.
  const mobiles = ofType(user.phoneNumbers, 'mobile');
  const mobile = primaryElse(mobiles, mobiles);
  const phone = mobile ? readPhone(mobile, region) : undefined;
  const address = primaryElse(valuesOf(user.emails), ofType(user.emails, 'work'));
  const email = address ? readEmail(address) : undefined;
  const [givenName = null, familyName = null, formatted] = ['givenName', 'familyName', 'formatted'].map(
    (part) => text(valueIn(user.name, part)),
  );
  const work = user[ENTERPRISE];

  return {
    profile: {
      username: text(foldName(text(user.userName) ?? '')),
      employeeId: text(valueIn(work, 'employeeNumber')),
      phoneNumber: phone && 'number' in phone ? phone.number : null,
      email: email ?? null,
      name: text(user.displayName) ?? text([givenName, familyName].join(' ')) ?? formatted ?? null,
      givenName,
      familyName,
      department: text(valueIn(work, 'department')),
      manager: managerOf(user),
    },
    unusable: {
      phoneNumber: phone && 'problem' in phone ? phone.message : undefined,
      email: address && !email ? 'This is not an email address.' : undefined,
    },
  };
}
