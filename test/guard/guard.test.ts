import { Router } from '@koa/router';
import express from 'express';
import * as fc from 'fast-check';
import { generateKeyPair, UnsecuredJWT } from 'jose';
import Koa from 'koa';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createGuard } from '../../guard/src/index.ts';
import { AUDIENCE, listen, scriptedIssuer } from './issuer.ts';

const FEED = '/api/revocations';
const eventually = (read) => expect.poll(read, { interval: 10, timeout: 15_000 });

async function setUp(options = {}, prepare = () => {}) {
  const issuer = await scriptedIssuer();
  prepare(issuer);
  const time = { ahead: 0 };
  const errors = [];
  const guard = createGuard({
    ...issuer.options(),
    now: () => Date.now() + time.ahead,
    onError: (error) => errors.push(error.message),
    ...options,
  });
  onTestFinished(async () => {
    await guard.close();
    issuer.close();
  });
  const status = async (header, rule?) => (await guard.check(header, rule)).status ?? 200;
  return { issuer, guard, time, errors, status };
}

async function started(...args) {
  const parts = await setUp(...args);
  await parts.guard.ready();
  return parts;
}

describe('verifying', () => {
  test('gives the caller of a good token without asking the issuer', async () => {
    const { issuer, guard } = await started();
    const token = await issuer.sign({ sid: 's1', scope: 'openid phone', phone_number: '+447700900101' });
    expect((await guard.check(`bearer  ${token}`)).caller).toMatchObject({
      sub: 'amara',
      clientId: 'staff-app',
      sid: 's1',
      service: false,
      pending: false,
      permissions: ['employee:full'],
      scopes: ['openid', 'phone'],
      phoneNumber: '+447700900101',
    });
    expect(issuer.requests.filter((path) => path !== FEED)).toEqual([
      '/oauth/token',
      '/.well-known/jwks.json',
    ]);
  });

  test('refuses every token that is not a live access token for this API', async () => {
    const { issuer, guard } = await started();
    const stranger = await generateKeyPair('ES256');
    const cases = [
      [await issuer.sign({ aud: 'https://other.example' }), 'another audience'],
      [await issuer.sign({ iss: 'https://other.example' }), 'another issuer'],
      [await issuer.sign({ exp: 1 }), 'expired'],
      [await issuer.sign({ exp: undefined }), 'not an access token'],
      [await issuer.sign({ permissions: 'employee:full' }), 'not an access token'],
      [await issuer.sign({}, { typ: 'JWT' }), 'not an access token'],
      [await issuer.sign({}, { typ: undefined }), 'not an access token'],
      [await issuer.sign({}, { typ: 'logout+jwt' }), 'not an access token'],
      [await issuer.sign({}, {}, stranger.privateKey), 'not valid'],
      [await issuer.sign({}, { kid: 'unknown' }), 'not valid'],
      [await issuer.sign({}, { alg: 'HS256' }, new Uint8Array(32)), 'not valid'],
      [new UnsecuredJWT({ iss: issuer.url, aud: AUDIENCE }).encode(), 'not valid'],
      ['session.3.bWFj', 'not valid'],
      ['a'.repeat(20_000), 'too long'],
    ];
    for (const [token, reason] of cases) {
      const { status, headers } = await guard.check(`Bearer ${token}`);
      expect(status, reason).toBe(401);
      expect(headers['WWW-Authenticate']).toMatch(new RegExp(`^Bearer error="invalid_token", .*${reason}`));
    }
  });

  test('answers a request without a bearer token with a bare challenge', async () => {
    const { guard } = await started();
    for (const header of [undefined, null, '', 'Basic YTpi', 'Bearer', 7]) {
      expect(await guard.check(header)).toMatchObject({
        status: 401,
        headers: { 'WWW-Authenticate': 'Bearer' },
      });
    }
  });

  test('gives 401 for any malformed token', async () => {
    const { issuer, status } = await started();
    const [, payload, signature] = (await issuer.sign()).split('.');
    const header = fc
      .record(
        { alg: fc.constant('ES256'), kid: fc.jsonValue(), crit: fc.jsonValue() },
        { requiredKeys: ['alg'] },
      )
      .map(
        (fields) => `${Buffer.from(JSON.stringify(fields)).toString('base64url')}.${payload}.${signature}`,
      );
    await fc.assert(
      fc.asyncProperty(fc.oneof(fc.string({ unit: 'binary' }), header), async (token) => {
        expect(await status(`Bearer ${token}`)).toBe(401);
      }),
      { seed: 6, numRuns: 200 },
    );
  });

  test('follows a new key at once, and forgets a dropped one', async () => {
    const { issuer, status } = await started();
    const old = await issuer.bearer();
    await issuer.addKey('RS256');
    const fresh = await issuer.bearer();
    await eventually(() => status(fresh)).toBe(200);
    expect(await status(old)).toBe(200);
    issuer.dropOldestKey();
    await eventually(() => status(old)).toBe(401);
  });
});

describe('rules', () => {
  test('all, any and pending', async () => {
    const { issuer, guard, status } = await started();
    const token = await issuer.bearer({ permissions: ['a', 'b'] });
    expect(await status(token, { all: ['a', 'b'] })).toBe(200);
    expect(await status(token, { any: ['c', 'b'] })).toBe(200);
    expect(await status(token, { any: ['c', 'd'] })).toBe(403);
    expect(await status(token, { all: ['a'], any: ['c'] })).toBe(403);
    expect((await guard.check(token, { all: ['a', 'c'] })).headers).toEqual({
      'WWW-Authenticate':
        'Bearer error="insufficient_scope", error_description="This needs the permission c."',
    });
    const pending = await issuer.bearer({ pending: true, permissions: [] });
    expect(await status(pending)).toBe(403);
    expect(await status(pending, { allowPending: true })).toBe(200);
    expect(await status(pending, { allowPending: true, all: ['a'] })).toBe(403);
  });

  test('a mistaken rule throws when the route is made', async () => {
    const { guard } = await started();
    const rules = [
      { permissions: ['a'] },
      { all: 'a' },
      { any: [] },
      { all: undefined },
      { when: 1 },
      'a',
      [],
    ];
    for (const rule of rules) {
      expect(() => guard.koa(rule)).toThrow(TypeError);
      expect(() => guard.express(rule)).toThrow(TypeError);
      await expect(guard.check('Bearer x', rule)).rejects.toThrow(TypeError);
    }
  });

  test.each([
    [{ audience: undefined }, 'audience'],
    [{ audience: [] }, 'audience'],
    [{ issuer: 'id.harbour.example' }, 'issuer'],
    [{ clientSecret: undefined }, 'clientSecret'],
    [{ maxSilence: 30 }, 'maxSilence'],
    [{ stayOpen: 'false' }, 'stayOpen'],
    [{ failOpen: true }, 'failOpen'],
  ])('the options %o are refused', (wrong, named) => {
    const options = { issuer: 'http://127.0.0.1:1', audience: 'a', clientId: 'b', clientSecret: 'c' };
    expect(() => createGuard({ ...options, ...wrong })).toThrow(named);
  });

  const ownRecord = {
    when: async (caller, { params }) => {
      if (params.id === 'broken') throw new Error('The look-up failed');
      return params.id === 'truthy' ? 'yes' : caller.sub === params.id;
    },
  };
  const apps = {
    koa(guard) {
      const router = new Router().get('/:id', guard.koa(ownRecord), (ctx) => {
        ctx.body = { sub: ctx.state.caller.sub };
      });
      return Object.assign(new Koa(), { silent: true }).use(router.routes()).callback();
    },
    express: (guard) =>
      express().get('/:id', guard.express(ownRecord), (_, res) => res.json({ sub: res.locals.caller.sub })),
  };

  test.each(['koa', 'express'])('%s admits callers to their own record only', async (name) => {
    const { issuer, guard } = await started();
    const api = await listen(apps[name](guard));
    onTestFinished(api.close);
    const headers = { authorization: await issuer.bearer() };
    expect(await (await fetch(`${api.url}/amara`, { headers })).json()).toEqual({ sub: 'amara' });
    const other = await fetch(`${api.url}/bruno`, { headers });
    expect([other.status, (await other.json()).error]).toEqual([403, 'insufficient_scope']);
    expect((await fetch(`${api.url}/truthy`, { headers })).status).toBe(403);
    expect((await fetch(`${api.url}/broken`, { headers })).status).toBe(500);
    const anonymous = await fetch(`${api.url}/amara`);
    expect([anonymous.status, anonymous.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  });
});

describe('following the feed', () => {
  const service = { sub: 'rota', client_id: 'rota', sid: undefined };

  test.each([
    [{ kind: 'session', subject: 's1' }, { sid: 's1' }, { sid: 's2' }],
    [
      { kind: 'token', subject: 'j1' },
      { ...service, jti: 'j1' },
      { ...service, jti: 'j2' },
    ],
    [{ kind: 'account', subject: 'amara', threshold: 10 }, { jti: '9.x' }, { jti: '10.x' }],
    [{ kind: 'account', subject: 'amara', threshold: 1 }, { jti: '7e3' }, { sub: 'bruno' }],
    [{ kind: 'client', subject: 'staff-app', threshold: 500 }, { iat: 500 }, { iat: 501 }],
    [
      { kind: 'client', subject: 'old', threshold: 500 },
      { iat: 500, session_client_id: 'old' },
      { iat: 500 },
    ],
    [
      { kind: 'service', subject: 'rota', threshold: 500 },
      { ...service, iat: 500 },
      { client_id: 'rota', iat: 5 },
    ],
  ])('%o refuses its tokens and no others', async (entry, refused, kept) => {
    const { issuer, status } = await started();
    const token = await issuer.bearer(refused);
    expect(await status(token)).toBe(200);
    issuer.revoke(entry);
    await eventually(() => status(token)).toBe(401);
    expect(await status(await issuer.bearer(kept))).toBe(200);
  });

  test('an older entry does not narrow a newer one, and all pages precede readiness', async () => {
    const { issuer, status } = await started({}, (issuer) => {
      issuer.pageSize = 1;
      for (const threshold of [2, 5, 3]) issuer.revoke({ kind: 'account', subject: 'amara', threshold });
    });
    expect(await status(await issuer.bearer({ jti: '4.x' }))).toBe(401);
  });

  test('a new snapshot replaces the old one', async () => {
    const { issuer, status } = await started({}, (issuer) =>
      issuer.revoke({ kind: 'session', subject: 'old' }),
    );
    const old = await issuer.bearer({ sid: 'old' });
    Object.assign(issuer, { run: 1, entries: [] });
    issuer.revoke({ kind: 'session', subject: 'new' });
    await eventually(() => status(old)).toBe(200);
    expect(await status(await issuer.bearer({ sid: 'new' }))).toBe(401);
  });

  test('forgets a revocation once its tokens have expired', async () => {
    const { issuer, guard, time } = await started({}, (issuer) => {
      issuer.revoke({ kind: 'session', subject: 'short' });
      issuer.revoke({ kind: 'session', subject: 'long', exp: Date.now() / 1000 + 86_400 });
    });
    expect(guard.status().revocations).toBe(2);
    time.ahead = 2 * 3600_000;
    await eventually(() => (issuer.wake(), guard.status().revocations)).toBe(1);
  });

  test('is closed before its first snapshot, even if told to stay open', async () => {
    const { issuer, guard, errors, status } = await setUp({ stayOpen: true }, (i) => (i.faults[FEED] = 503));
    await eventually(() => errors).toEqual(['The revocation feed answered 503.']);
    expect(await status(await issuer.bearer())).toBe(503);
    issuer.faults = {};
    await guard.ready();
    expect(await status(await issuer.bearer())).toBe(200);
  });

  test.each([
    [false, 503],
    [true, 200],
  ])('with stayOpen %s a silence gives %i, and what was missed is caught up', async (stayOpen, expected) => {
    const { issuer, guard, time, errors, status } = await started({ stayOpen });
    const token = await issuer.bearer({ sid: 's1' });
    issuer.faults[FEED] = 502;
    issuer.revoke({ kind: 'session', subject: 's1' });
    await eventually(() => errors.length).toBe(1);
    expect(await status(token)).toBe(200);
    time.ahead = 31_000;
    expect([await status(token), guard.status().ready]).toEqual([expected, stayOpen]);
    issuer.faults = {};
    await eventually(() => status(token)).toBe(401);
  });

  test('signs in again without complaint when its own token runs out', async () => {
    const { issuer, errors } = await started();
    issuer.serviceTokens.clear();
    await eventually(() => (issuer.wake(), issuer.serviceTokens.size)).toBe(1);
    expect(errors).toEqual([]);
  });

  test('treats an entry of an unknown kind as a failure', async () => {
    const { guard, errors } = await setUp({}, (issuer) => issuer.revoke({ kind: 'novel', subject: 'x' }));
    await eventually(() => errors[0]).toContain('cannot read');
    expect(guard.status().ready).toBe(false);
  });

  test('ready() names a mistake in the set-up', async () => {
    await expect(started({ clientSecret: 'wrong' })).rejects.toThrow('Check clientId and clientSecret');
    await expect(started({}, (i) => (i.faults[FEED] = 403))).rejects.toThrow('lanyard:revocations:read');
    await expect(
      started({}, (i) => {
        const options = i.options();
        i.options = () => ({ ...options, issuer: `${i.url}/` });
      }),
    ).rejects.toThrow('calls itself');
  });

  test('refuses everything once closed', async () => {
    const { issuer, guard, status } = await started({ stayOpen: true });
    await guard.close();
    expect(await status(await issuer.bearer())).toBe(503);
    await expect(guard.ready()).rejects.toThrow('closed');
  });
});
