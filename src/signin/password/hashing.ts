import { createHash, pbkdf2, randomBytes, scrypt, timingSafeEqual, type ScryptOptions } from 'node:crypto';
import { promisify } from 'node:util';
import { formatArgon2, type Argon2Hash, type StoredHash } from './hash-formats.ts';

// Every function here computes on libuv's thread pool, never on the main thread.

export interface Argon2Cost {
  /** MiB. */
  memory: number;
  passes: number;
}

const BCRYPT_BYTES = 72;
const DIGEST_BYTES = 32;

// In the order of the library's enums.
const ARGON2_VARIANTS = ['argon2d', 'argon2i', 'argon2id'];
const ARGON2_VERSIONS = [16, 19];

function parametersFor({ memory, passes }: Argon2Cost) {
  return { variant: 'argon2id', version: 19, memory: memory * 1024, passes, lanes: 1 };
}

export async function makeHash(password: string, cost: Argon2Cost): Promise<string> {
  const parameters = { ...parametersFor(cost), salt: randomBytes(16) };
  return formatArgon2({ ...parameters, digest: await argon2Digest(password, parameters, DIGEST_BYTES) });
}

/** A hash of no password, which takes as long to check as a real one. */
export function unmatchableHash(cost: Argon2Cost): string {
  return formatArgon2({ ...parametersFor(cost), salt: randomBytes(16), digest: randomBytes(DIGEST_BYTES) });
}

export function isCurrent(hash: StoredHash, cost: Argon2Cost): boolean {
  if (hash.algorithm !== 'argon2') return false;
  const wanted = formatArgon2({ ...hash, ...parametersFor(cost) });
  return formatArgon2(hash) === wanted && hash.salt.length >= 16 && hash.digest.length === DIGEST_BYTES;
}

export async function matches(password: string, hash: StoredHash): Promise<boolean> {
  if (hash.algorithm !== 'bcrypt') return timingSafeEqual(await digestOf(password, hash), hash.digest);
  const { verify } = await import('@node-rs/bcrypt');
  const input = hash.sha256First ? createHash('sha256').update(password).digest('hex') : password;
  // The system that made the hash read no further, even in the middle of a character.
  return verify(Buffer.from(input).subarray(0, BCRYPT_BYTES), hash.text);
}

function digestOf(password: string, hash: Exclude<StoredHash, { algorithm: 'bcrypt' }>): Promise<Buffer> {
  const { salt, digest } = hash;
  switch (hash.algorithm) {
    case 'argon2':
      return argon2Digest(password, hash, digest.length);
    case 'pbkdf2':
      return promisify(pbkdf2)(password, salt, hash.rounds, digest.length, hash.hmac);
    case 'scrypt': {
      const { N, r, p } = hash;
      const derive = promisify<string, Buffer, number, ScryptOptions, Buffer>(scrypt);
      return derive(password, salt, digest.length, { N, r, p, maxmem: 128 * r * (N + p + 2) });
    }
  }
}

async function argon2Digest(
  password: string,
  parameters: Omit<Argon2Hash, 'algorithm' | 'digest'>,
  length: number,
): Promise<Buffer> {
  // The `argon2` package is slower, and leaves its memory with every pool thread that it has run on.
  const { hashRaw } = await import('@node-rs/argon2');
  return hashRaw(password, {
    algorithm: ARGON2_VARIANTS.indexOf(parameters.variant),
    version: ARGON2_VERSIONS.indexOf(parameters.version),
    memoryCost: parameters.memory,
    timeCost: parameters.passes,
    parallelism: parameters.lanes,
    salt: parameters.salt,
    outputLen: length,
  });
}
