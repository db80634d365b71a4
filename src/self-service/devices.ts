import { z } from 'zod';
import { listSessions } from '../accounts/devices.ts';
import { endDeviceSessions, endSessions } from '../accounts/end-sessions.ts';
import { apiRoute, ownSession } from '../api/route.ts';
import { presentSession, sessionSchema } from '../api/user.ts';
import type { Core } from '../core.ts';
import { notFound } from '../errors.ts';
import type { Actor } from '../events/audit.ts';
import type { Tx } from '../storage/database.ts';
import { page } from '../web/page.ts';
import { redirect } from '../web/redirect.ts';
import { param, type Route } from '../web/route.ts';

const browserSchema = sessionSchema.pick({ id: true, device: true, ip: true, created_at: true });

type Consent = { accountId: string; clientId: string };

/** Gives whether there was one. */
async function dropConsent({ audit }: Core, tx: Tx, actor: Actor, consent: Consent): Promise<boolean> {
  const { count } = await tx.consent.deleteMany({ where: consent });
  if (count > 0) await audit.record(tx, actor, [{ type: 'consent.withdrawn', ...consent }]);
  return count > 0;
}

function withdraw(core: Core, actor: Actor, consent: Consent): Promise<void> {
  return core.db.transaction(async (tx) => {
    if (await dropConsent(core, tx, actor, consent))
      await endDeviceSessions(core, tx, actor, consent, 'consent_withdrawn');
  });
}

/**
 * A browser takes the apps that were opened in it along: whoever does this no longer trusts the device. An app
 * loses the person's consent, or it could let itself straight back in.
 */
function signOut(core: Core, actor: Actor, accountId: string, id: string): Promise<number> {
  return core.db.transaction(async (tx) => {
    const app = await tx.deviceSession.findFirst({ where: { accountId, id } });
    if (app) await dropConsent(core, tx, actor, { accountId, clientId: app.clientId });
    return (
      (await endSessions(core, tx, actor, { accountId, id }, 'signed_out')) +
      (await endDeviceSessions(core, tx, actor, { accountId, browserSessionId: id }, 'signed_out'))
    );
  });
}

function signOutOthers(core: Core, actor: Actor, accountId: string, keep: string): Promise<number> {
  return core.db.transaction((tx) =>
    endSessions(core, tx, actor, { accountId, id: { not: keep } }, 'signed_out'),
  );
}

export function devicePages(core: Core): Route[] {
  return [
    page({
      method: 'GET',
      path: '/account/devices',
      access: 'signed-in',
      async handle(ctx, { person }) {
        const { devices, browsers } = await listSessions(core, person.account.id);
        const names = new Map((await core.clients.list()).map(({ client_id, name }) => [client_id, name]));
        const named = (one: { clientId: string }) => ({
          ...one,
          app: names.get(one.clientId) ?? one.clientId,
        });
        const consents = await core.db.prisma.consent.findMany({
          where: { accountId: person.account.id },
          orderBy: { clientId: 'asc' },
        });
        core.views.render(ctx, 'account/devices', {
          apps: devices.map(named),
          consents: consents.map(named),
          browsers,
          current: person.id,
        });
      },
    }),
    page({
      method: 'POST',
      path: '/account/consents/:id/withdraw',
      access: 'signed-in',
      async handle(ctx, { person, actor }) {
        await withdraw(core, actor, { accountId: person.account.id, clientId: param(ctx, 'id') });
        redirect(core, ctx, '/account/devices', 'account.consents.done');
      },
    }),
    page({
      method: 'POST',
      path: '/account/devices/sign-out',
      access: 'signed-in',
      async handle(ctx, { person, actor }) {
        await signOutOthers(core, actor, person.account.id, person.id);
        redirect(core, ctx, '/account/devices', 'account.devices.all_done');
      },
    }),
    page({
      method: 'POST',
      path: '/account/devices/:id/sign-out',
      access: 'signed-in',
      async handle(ctx, { person, actor }) {
        await signOut(core, actor, person.account.id, param(ctx, 'id'));
        redirect(core, ctx, '/account/devices', 'account.devices.one_done');
      },
    }),
  ];
}

export function deviceApi(core: Core): Route[] {
  return [
    apiRoute({
      method: 'GET',
      path: '/api/me/sessions',
      summary: 'List one’s own device sessions',
      access: 'signed-in',
      reply: z.array(sessionSchema.extend({ current: z.boolean() })),
      async handle(_ctx, caller) {
        const { id, account } = ownSession(caller);
        const { devices } = await listSessions(core, account.id);
        return {
          data: devices.map((one) => ({ ...presentSession(one), current: one.id === id })),
          next: null,
        };
      },
    }),
    apiRoute({
      method: 'GET',
      path: '/api/me/browsers',
      summary: 'List the browsers in which one is signed in',
      access: 'signed-in',
      reply: z.array(browserSchema),
      async handle(_ctx, caller) {
        const { browsers } = await listSessions(core, ownSession(caller).account.id);
        const data = browsers.map(({ id, device, ip, createdAt }) => ({
          id,
          device,
          ip,
          created_at: createdAt,
        }));
        return { data, next: null };
      },
    }),
    apiRoute({
      method: 'DELETE',
      path: '/api/me/sessions',
      summary: 'Sign out of every device and browser but this one',
      access: 'signed-in',
      async handle(_ctx, caller) {
        const { id, account } = ownSession(caller);
        await signOutOthers(core, caller.actor, account.id, id);
      },
    }),
    apiRoute({
      method: 'DELETE',
      path: '/api/me/sessions/:id',
      summary: 'Sign out of one device or browser',
      access: 'signed-in',
      async handle(ctx, caller) {
        const ended = await signOut(core, caller.actor, ownSession(caller).account.id, param(ctx, 'id'));
        if (ended === 0) throw notFound('session');
      },
    }),
  ];
}
