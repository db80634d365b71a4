import { z } from 'zod';
import { invalidField } from '../../errors.ts';
import { formatArgon2, parseHash, unpadded } from './hash-formats.ts';

const encoded = z.object({ value: z.string(), encoding: z.enum(['base64', 'hex', 'utf8']).optional() });

const auth0Hash = z.object({
  algorithm: z.string().max(40),
  hash: encoded,
  salt: encoded.optional(),
  password: z.object({ encoding: z.enum(['utf8', 'ascii']).optional() }).optional(),
  cost: z.number().default(16384),
  blockSize: z.number().default(8),
  parallelization: z.number().default(1),
});

/** Auth0's `custom_password_hash` as a hash to store. Throws a problem with `password_hash`. */
export function hashFromAuth0(customPasswordHash: unknown): string {
  const { algorithm, hash, salt, ...costs } = read(auth0Hash, customPasswordHash, 'custom_password_hash');
  if (algorithm === 'scrypt') {
    const parameters = `ln=${Math.log2(costs.cost)},r=${costs.blockSize},p=${costs.parallelization}`;
    return checked(
      `$scrypt$${parameters}$${unpadded(decode(salt, 'utf8'))}$${unpadded(decode(hash, 'base64'))}`,
    );
  }
  if (!['bcrypt', 'argon2', 'pbkdf2'].includes(algorithm)) throw unsupported(algorithm);
  if (salt) throw unsupported(`${algorithm} and a separate salt`);
  return checked(hash.value);
}

function jsonIn<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((text): unknown => {
    try {
      return JSON.parse(String(text));
    } catch {
      return text;
    }
  }, schema);
}

const keycloakCredential = z.object({
  secretData: jsonIn(z.object({ value: z.string(), salt: z.string().nullish() })),
  credentialData: jsonIn(
    z.object({
      algorithm: z.string().max(40),
      hashIterations: z.number(),
      additionalParameters: z.record(z.string(), z.array(z.string())).nullish(),
    }),
  ),
});

/** A Keycloak credential of type `password` as a hash to store. Throws a problem with `password_hash`. */
export function hashFromKeycloak(credential: unknown): string {
  const { secretData, credentialData } = read(keycloakCredential, credential, 'password credential');
  const { algorithm, hashIterations, additionalParameters } = credentialData;
  const salt = Buffer.from(secretData.salt ?? '', 'base64');
  const digest = Buffer.from(secretData.value, 'base64');
  if (/^pbkdf2(-sha256|-sha512)?$/.test(algorithm)) {
    return checked(`$${algorithm}$${hashIterations}$${unpadded(salt)}$${unpadded(digest)}`);
  }
  // The usual bcrypt plugin keeps the whole hash in `value`.
  if (algorithm === 'bcrypt') return checked(secretData.value);
  if (algorithm !== 'argon2') throw unsupported(algorithm);
  const parameter = (name: string) => additionalParameters?.[name]?.[0];
  return checked(
    formatArgon2({
      variant: `argon2${parameter('type') ?? 'id'}`,
      version: parameter('version') === '1.0' ? 16 : 19,
      memory: Number(parameter('memory') ?? 7168),
      passes: hashIterations,
      lanes: Number(parameter('parallelism') ?? 1),
      salt,
      digest,
    }),
  );
}

function read<Schema extends z.ZodType>(schema: Schema, value: unknown, name: string): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const path = result.error.issues[0]?.path.join('.');
  throw invalidField(
    'password_hash',
    path ? `The ${name} has no usable ${path}.` : `The ${name} is not an object.`,
  );
}

function decode(part: z.output<typeof encoded> | undefined, usual: BufferEncoding): Buffer {
  return Buffer.from(part?.value ?? '', part?.encoding ?? usual);
}

function checked(text: string): string {
  parseHash(text);
  return text;
}

function unsupported(algorithm: string): Error {
  return invalidField(
    'password_hash',
    `The password was hashed with ${algorithm}, which Lanyard does not read. Its owner can set a new one by a reset.`,
  );
}
