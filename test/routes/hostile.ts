import { createHash } from 'node:crypto';
import * as fc from 'fast-check';

export const base64url = (value: unknown) =>
  Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)).toString('base64url');

const KEYS = ['__proto__', 'constructor', 'toString', 'valueOf', 'length', 'prototype'];
const NUMBERS = [
  '-1',
  '0',
  '1.5',
  '1e999',
  'NaN',
  '2147483648',
  '9007199254740993',
  '9'.repeat(19),
  '9'.repeat(400),
];
const TIMES = [
  '0000-00-00',
  '0000-01-01',
  '0000-01-01T00:00:00Z',
  '9999-12-31',
  '2026-02-30',
  `${'9'.repeat(14)}d`,
];
const MARKS = [
  '',
  ' ',
  '%',
  '%ff',
  '\\',
  "'",
  '"',
  '\r\n',
  '\u202e',
  'İ',
  '😀',
  '<b>',
  '${a}',
  '//',
  'null',
  '[]',
  '{}',
];

/** Without a pattern, since PostgreSQL compresses a value before it finds it too long for an index. */
const LONG = createHash('shake256', { outputLength: 2000 }).digest('hex');

/** Text that gets past the check for NUL bytes and broken Unicode at the door. */
const awkward = fc.oneof(
  fc.constantFrom(...KEYS),
  fc.constantFrom(...NUMBERS, ...TIMES),
  fc.constantFrom(...MARKS),
  fc.string({ unit: 'grapheme', maxLength: 8 }),
  fc.constant(LONG),
);

const unstorable = fc.constantFrom('\0', 'a\0b', '\ud800');
const anyText = fc.oneof(awkward, unstorable);

const wrongType = (text: fc.Arbitrary<string>) =>
  fc.oneof(
    fc.constantFrom(null, true, -1, 0.5, 2 ** 31, 2 ** 53, 1e308, [], {}, [[]], [null], [{}]),
    fc.array(text, { minLength: 1, maxLength: 2 }),
    fc.constantFrom(...KEYS).map((key) => JSON.parse(`{"${key}": {"polluted": true}}`)),
  );

const fieldsOf = (names: string[]) =>
  fc.dictionary(fc.constantFrom(...names), fc.oneof(anyText, wrongType(anyText)), { minKeys: 1, maxKeys: 2 });

export const claims = fieldsOf(
  'sub aud azp iss exp iat jti sid client_id name email email_verified phone_number groups'.split(' '),
);

/** Trouble inside an encoding, where the check at the door cannot see it. */
const encoded = fc.oneof(
  fc.tuple(anyText, anyText).map((parts) => base64url(parts.join('\n'))),
  fc.tuple(fc.constantFrom('0', '9'.repeat(14)), fc.constantFrom(...NUMBERS)).map((parts) => parts.join('_')),
  fieldsOf(['run', 'from', 'batch']).map(base64url),
  fieldsOf(['id', 'rawId', 'response']).map((fields) => JSON.stringify(fields)),
);

const jwtParts = (text: string) => (/^ey[\w-]+\.ey[\w-]+\.[\w-]+$/.test(text) ? text.split('.') : undefined);

/** A good value with something wrong inside it. A JWT keeps its signature, and has a claim or a header changed. */
function spoilt(good: string) {
  const parts = jwtParts(good);
  if (!parts)
    return fc
      .tuple(fc.nat(good.length), awkward)
      .map(([at, text]) => good.slice(0, at) + text + good.slice(at));
  const change = (index: number) => (fields: object) =>
    parts
      .with(index, base64url({ ...JSON.parse(Buffer.from(parts[index], 'base64url').toString()), ...fields }))
      .join('.');
  return fc.oneof(fieldsOf(['alg', 'kid', 'typ', 'crit']).map(change(0)), claims.map(change(1)));
}

/** Something to send in place of a good value. Of a structure, most often only one part is replaced. */
export function insteadOf(good: unknown): fc.Arbitrary<unknown> {
  const whole = fc.oneof(
    { arbitrary: awkward, weight: 8 },
    { arbitrary: wrongType(awkward), weight: 4 },
    { arbitrary: encoded, weight: 2 },
    { arbitrary: unstorable, weight: 1 },
    { arbitrary: fc.constant(undefined), weight: 1 },
  );
  if (typeof good === 'string') return fc.oneof(whole, whole, spoilt(good));
  if (typeof good !== 'object' || good === null || Object.keys(good).length === 0) return whole;
  const part = fc
    .constantFrom(...Object.keys(good))
    .chain((key) =>
      insteadOf(good[key]).map((value) => Object.assign(structuredClone(good), { [key]: value })),
    );
  return fc.oneof(whole, part, part);
}

export const asText = (value: unknown) =>
  (typeof value === 'string' ? value : (JSON.stringify(value) ?? '')).toWellFormed();

export const asQuery = (fields: object) =>
  new URLSearchParams(
    Object.entries(fields).flatMap(([name, value]) =>
      value === undefined ? [] : [value].flat().map((one) => [name, asText(one)]),
    ),
  ).toString();

/** The bytes of the text, less those that no HTTP client will send in a header. */
export const asHeader = (value: unknown) =>
  Buffer.from(asText(value).replace(/\p{Cc}/gu, '')).toString('latin1');

const HEADERS =
  'accept accept-language user-agent referer origin content-type x-forwarded-for auth0-forwarded-for auth0-client x-request-language x-twilio-signature if-none-match dpop cookie';

export const header = fc.oneof(
  fc.tuple(fc.constantFrom(...HEADERS.split(' ')), awkward.map(asHeader)),
  fc
    .tuple(fc.oneof(anyText, fc.constantFrom('%00', 'portal')), anyText)
    .map((pair) => ['authorization', `Basic ${Buffer.from(pair.join(':')).toString('base64')}`]),
  fc
    .tuple(fc.constantFrom('restart', 'flash', 'browser', 'session', 'session.sig', 'journey'), anyText)
    .map(([name, text]) => ['cookie', `lanyard_${name}=${base64url(text)}`]),
);

export const rawBody = fc.oneof(
  fc.constantFrom('{', '[]', 'null', '"a"', '{"a":1e999}', '%', 'a=%00', '\0', '__proto__[polluted]=1'),
  fc.constantFrom('{"__proto__":{"polluted":true}}', '['.repeat(4000)),
  fc.uint8Array({ maxLength: 40 }),
);
