import type { z } from 'zod';
import type { Environment } from './environment.ts';
import { faultsOf, plainMessage, refusal, type Fault } from './faults.ts';
import { settingsSchema } from './schema.ts';
import type { Path, Source } from './yaml-source.ts';

type Settings = z.output<typeof settingsSchema>;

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

function retypeAll(settings: unknown, issues: z.core.$ZodIssue[], source: Source): unknown {
  const wanted = [...wantedTypes(issues)];
  return mapValues(settings, (value, path) => {
    const types = wanted.filter(([key]) => key === keyOf(path));
    const candidates = types.map(([, type]) => retype(value, type, source.spelling(path)));
    return candidates.find((candidate) => candidate !== value) ?? value;
  });
}

/** `further` finds what the schema cannot, in settings that have passed it. */
export function checkSettings(
  source: Source,
  env: Environment,
  further: (settings: Settings) => z.core.$ZodIssue[],
): Settings {
  const substituted = substitute(source, env);
  let { settings } = substituted;
  let issues: z.core.$ZodIssue[] = [];
  // The schema and the further check may each need one round of retyping.
  for (let round = 0; round < 3; round++) {
    const parsed = settingsSchema.safeParse(settings, { error: plainMessage });
    issues = parsed.success ? further(parsed.data) : parsed.error.issues;
    if (parsed.success && issues.length === 0) return parsed.data;
    settings = retypeAll(settings, issues, source);
  }

  // A section's own message may quote a value. Short ones are no secrets, and would match ordinary words.
  const secrets = [...substituted.used].filter(([value]) => value.length >= 8);
  const redact = (message: string): string =>
    secrets.reduce((text, [value, reference]) => text.replaceAll(value, () => reference), message);
  throw refusal(
    source,
    issues.flatMap(faultsOf).map(({ path, message }) => ({ path, message: redact(message) })),
  );
}
