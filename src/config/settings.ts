import type { z } from 'zod';
import type { Environment } from './environment.ts';
import { faultsOf, plainMessage, refusal, type Fault } from './faults.ts';
import { settingsSchema } from './schema.ts';
import type { Path, Source } from './yaml-source.ts';

/** `$${`, `${NAME}`, `${NAME:-fallback}`, or a `${` that is none of these. */
const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;

const keyOf = (path: Path): string => JSON.stringify(path);

function mapValues(
  value: unknown,
  change: (value: unknown, path: Path) => unknown,
  path: Path = [],
): unknown {
  if (Array.isArray(value)) return value.map((item, index) => mapValues(item, change, [...path, index]));
  if (value === null || typeof value !== 'object') return change(value, path);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapValues(item, change, [...path, key])]),
  );
}

function substitute(source: Source, env: Environment): { settings: unknown; used: Map<string, string> } {
  const faults: Fault[] = [];
  const used = new Map<string, string>();
  const settings = mapValues(source.settings ?? {}, (value, path) => {
    // A key with nothing after it is the same as no key.
    if (typeof value !== 'string') return value ?? undefined;
    return value.replace(REFERENCE, (reference, name?: string, fallback?: string) => {
      if (reference === '$${') return '${';
      const variable = name && Object.hasOwn(env, name) ? env[name] : undefined;
      if (variable) used.set(variable, reference);
      else if (!name)
        faults.push({ path, message: 'has a ${ that is not ${NAME}. For the text itself, write $${' });
      else if (fallback === undefined)
        faults.push({ path, message: `needs the variable ${name}, which is unset or empty` });
      return variable ?? fallback ?? '';
    });
  });
  if (faults.length > 0) throw refusal(source, faults);
  return { settings, used };
}

/** The types that the schema wanted and did not get, by path. */
function* wantedTypes(issues: z.core.$ZodIssue[], parent: Path = []): Generator<[string, string]> {
  for (const issue of issues) {
    const path = [...parent, ...issue.path];
    if (issue.code === 'invalid_type') yield [keyOf(path), issue.expected];
    if (issue.code === 'invalid_union') yield* wantedTypes(issue.errors.flat(), path);
  }
}

/** Variables are always text, and YAML guesses at unquoted values, so the schema decides the type. */
function retype(value: unknown, wanted: string, spelling: string | undefined): unknown {
  if (value === undefined) return wanted === 'object' ? {} : value;
  if (typeof value === 'number' || typeof value === 'boolean') {
    return wanted === 'string' ? (spelling ?? value) : value;
  }
  if (typeof value !== 'string') return value;
  if (/^(number|int)$/.test(wanted) && /^\s*-?\d+(\.\d+)?\s*$/.test(value)) return Number(value);
  if (wanted === 'boolean' && /^(true|yes|on|1)$/i.test(value)) return true;
  if (wanted === 'boolean' && /^(false|no|off|0)$/i.test(value)) return false;
  return value;
}

export function checkSettings(source: Source, env: Environment): z.output<typeof settingsSchema> {
  const { settings, used } = substitute(source, env);
  const first = settingsSchema.safeParse(settings);
  if (first.success) return first.data;

  const wanted = [...wantedTypes(first.error.issues)];
  const retyped = mapValues(
    settings,
    (value, path) =>
      wanted
        .filter(([key]) => key === keyOf(path))
        .map(([, type]) => retype(value, type, source.spelling(path)))
        .find((candidate) => candidate !== value) ?? value,
  );
  const second = settingsSchema.safeParse(retyped, { error: plainMessage });
  if (second.success) return second.data;

  // A section's own message may quote a value. Short ones are no secrets, and would match ordinary words.
  const secrets = [...used].filter(([value]) => value.length >= 8);
  const redact = (message: string): string =>
    secrets.reduce((text, [value, reference]) => text.replaceAll(value, () => reference), message);
  const faults = second.error.issues.flatMap(faultsOf);
  throw refusal(
    source,
    faults.map(({ path, message }) => ({ path, message: redact(message) })),
  );
}
