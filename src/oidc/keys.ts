import {
  calculateJwkThumbprint,
  exportJWK,
  generateKeyPair,
  importJWK,
  type CryptoKey,
  type JWK,
} from 'jose';
import { SECOND, type Clock } from '../clock.ts';
import type { Config } from '../config/schema.ts';
import type { Log } from '../log.ts';
import type { Database } from '../storage/database.ts';
import type { Jobs } from '../storage/jobs.ts';
import type { Vault } from '../storage/vault.ts';

type Algorithm = Config['signing_alg'];

export interface SigningKeys {
  signing(): { kid: string; alg: Algorithm; key: CryptoKey };
  verifying(kid: string): Promise<CryptoKey | undefined>;
  /** Every published key, the signing one first. The same array until that changes. */
  privateJwks(): JWK[];
  close(): void;
}

interface Parts {
  db: Database;
  vault: Vault;
  clock: Clock;
  log: Log;
  config: Config;
  jobs: Jobs;
}

interface Key {
  kid: string;
  alg: Algorithm;
  key: CryptoKey;
  publicKey: CryptoKey;
  jwk: JWK;
}

export async function openSigningKeys({ db, vault, clock, config }: Parts): Promise<SigningKeys> {
  const alg = config.signing_alg;
  await db.transaction(
    async (tx) => {
      await tx.$executeRaw`LOCK TABLE signing_keys IN EXCLUSIVE MODE`;
      if (await tx.signingKey.count({ where: { alg } })) return;
      const jwk = await exportJWK((await generateKeyPair(alg, { extractable: true })).privateKey);
      const now = clock.now();
      const privateJwk = vault.seal(JSON.stringify(jwk));
      await tx.signingKey.create({
        data: { kid: await calculateJwkThumbprint(jwk), alg, privateJwk, createdAt: now, signsFrom: now },
      });
    },
    { timeout: 60 * SECOND },
  );

  const keys: Key[] = [];
  for (const row of await db.prisma.signingKey.findMany({ orderBy: { signsFrom: 'desc' } })) {
    const jwk = {
      ...(JSON.parse(vault.open(row.privateJwk)) as JWK),
      kid: row.kid,
      alg: row.alg,
      use: 'sig',
    };
    const { kty, n, e, crv, x, y } = jwk;
    const key = (await importJWK(jwk)) as CryptoKey;
    const publicKey = (await importJWK({ kty, n, e, crv, x, y }, row.alg)) as CryptoKey;
    keys.push({ kid: row.kid, alg: row.alg as Algorithm, key, publicKey, jwk });
  }
  const signer = keys.find((key) => key.alg === alg);
  if (!signer) throw new Error('There is no signing key.');
  const jwks = [signer, ...keys.filter((key) => key !== signer)].map(({ jwk }) => jwk);

  return {
    signing: () => signer,
    verifying: async (kid) => keys.find((key) => key.kid === kid)?.publicKey,
    privateJwks: () => jwks,
    close() {},
  };
}
