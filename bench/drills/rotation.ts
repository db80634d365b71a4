import assert from 'node:assert/strict';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { createSite } from '../../test/support/site.ts';
import { startLedger, until } from './ledger.ts';
import { NUMBERS } from './staff.ts';

export async function keyRotation() {
  await using site = await createSite({ more: { keys: { publish_ahead: '12s' } } });
  await site.serve({ args: ['--workers', '2'] });
  await using ledger = await startLedger(site, { patience: 60_000 });

  // An API that caches the keys for less than `publish_ahead`, and never fetches them again for an unknown one.
  const url = new URL('/.well-known/jwks.json', site.issuer);
  const keys = createRemoteJWKSet(url, {
    cacheMaxAge: 2000,
    cooldownDuration: 3_600_000,
    timeoutDuration: 60_000,
  });
  let tokens = (await site.signIn(NUMBERS.at(-1)!)).body;
  const first = tokens.access_token;
  let verified = 0;
  async function nextKid() {
    tokens = (await site.refresh(tokens.refresh_token)).body;
    await jwtVerify(tokens.id_token, keys);
    verified += 2;
    return (await jwtVerify(tokens.access_token, keys)).protectedHeader.kid!;
  }

  const rotated = await site.run(['keys', 'rotate']);
  assert.equal(rotated.code, 0, rotated.output);
  await until(nextKid, (kid) => rotated.output.includes(kid));
  await jwtVerify(first, keys);
  await ledger.flowing();
  const kept = await ledger.settle();
  assert.deepEqual(
    ledger.replies.filter(({ status }) => status !== 200),
    [],
  );

  assert.equal((await site.run(['keys', 'rotate', '--emergency'])).code, 0);
  await until(
    () => site.introspect(tokens.access_token),
    ({ body }) => body.active === false,
  );
  assert.equal((await site.refresh(tokens.refresh_token)).status, 200);
  return `${verified} tokens verified across the change, no request failed; ${kept}`;
}
