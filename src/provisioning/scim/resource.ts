/** Reading what a client sent, whose names may be in any case. */

export type Resource = Record<string, unknown>;

export function sameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

export function isResource(value: unknown): value is Resource {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The key under which an object holds a name, in whatever case it was written. */
export function keyIn(object: Resource, name: string): string | undefined {
  return Object.hasOwn(object, name) ? name : Object.keys(object).find((key) => sameName(key, name));
}

export function valueIn(object: unknown, name: string): unknown {
  if (!isResource(object)) return undefined;
  const key = keyIn(object, name);
  return key === undefined ? undefined : object[key];
}

/** The values of an attribute, whether it has none, one or many. */
export function valuesOf(value: unknown): unknown[] {
  return value === undefined || value === null ? [] : Array.isArray(value) ? value : [value];
}

/** Entra ID writes `"False"`. */
export function booleanOf(value: unknown): boolean | undefined {
  const word = typeof value === 'object' ? '' : `${value as string}`.trim();
  if (/^(true|yes|1)$/i.test(word)) return true;
  return /^(false|no|0)$/i.test(word) ? false : undefined;
}
