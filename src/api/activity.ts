import { z } from 'zod';
import type { Core } from '../core.ts';
import { auditFilter, auditQuery, exportAudit, searchAudit, type NamedEvent } from '../reports/audit-log.ts';
import { sendCsv } from '../reports/csv.ts';
import {
  listMessages,
  MESSAGE_STATES,
  messageQuery,
  previewCodes,
  sendTest,
  testMessage,
} from '../reports/messages.ts';
import type { Message } from '../storage/generated/client.ts';
import type { Route } from '../web/route.ts';
import { apiRoute } from './route.ts';

const text = z.string().nullable();

const eventReply = z
  .object({
    id: z.string(),
    at: z.iso.datetime(),
    type: z.string(),
    actor_kind: z.string().describe('person, client, command, system or stranger.'),
    actor_id: text,
    actor_name: text,
    account_id: text,
    account_name: text,
    client_id: text,
    ip: text,
    data: z.unknown(),
  })
  .meta({ id: 'AuditEvent' });

function presentEvent(event: NamedEvent): z.output<typeof eventReply> {
  return {
    id: String(event.id),
    at: event.at.toISOString(),
    type: event.type,
    actor_kind: event.actorKind,
    actor_id: event.actorId,
    actor_name: event.actorName,
    account_id: event.accountId,
    account_name: event.accountName,
    client_id: event.clientId,
    ip: event.ip,
    data: event.data,
  };
}

export function auditRoutes(core: Core): Route[] {
  const read = { method: 'GET', access: 'lanyard:audit:read' } as const;
  return [
    apiRoute({
      ...read,
      path: '/api/audit',
      summary: 'List audit events, newest first',
      query: auditQuery,
      reply: z.array(eventReply),
      async handle(_ctx, { query }) {
        const { data, next } = await searchAudit(core, query);
        return { data: data.map(presentEvent), next };
      },
    }),
    apiRoute({
      ...read,
      path: '/api/audit.csv',
      summary: 'Export audit events',
      query: auditFilter,
      status: 200,
      handle: async (ctx, { actor, query }) => sendCsv(ctx, 'audit', await exportAudit(core, actor, query)),
    }),
  ];
}

export const messageReply = z
  .object({
    id: z.string(),
    created_at: z.iso.datetime(),
    channel: z.string().describe('sms or email.'),
    to: z.string(),
    purpose: z.string(),
    state: z.string().describe(MESSAGE_STATES.join(', ')),
    reason: text,
    sender: text,
    account_id: text,
  })
  .meta({ id: 'Message' });

export function presentMessage(message: Message): z.output<typeof messageReply> {
  const { id, channel, to, purpose, state, reason, sender, accountId, createdAt } = message;
  return {
    id,
    created_at: createdAt.toISOString(),
    channel,
    to,
    purpose,
    state,
    reason,
    sender,
    account_id: accountId,
  };
}

const previewReply = z.object({
  language: z.string(),
  body: z.string(),
  encoding: z.enum(['GSM-7', 'UCS-2']),
  segments: z.int(),
  costly: z.array(z.string()).describe('The characters that force UCS-2.'),
});

export function messageRoutes(core: Core): Route[] {
  const access = 'lanyard:settings:write';
  return [
    apiRoute({
      method: 'GET',
      path: '/api/messages',
      summary: 'List messages and what became of them, newest first',
      access,
      query: messageQuery,
      reply: z.array(messageReply),
      async handle(_ctx, { query }) {
        const { data, next } = await listMessages(core, query);
        return { data: data.map(presentMessage), next };
      },
    }),
    apiRoute({
      method: 'GET',
      path: '/api/messages/preview',
      summary: 'Preview the sign-in SMS in each language',
      access,
      reply: z.array(previewReply),
      handle: () => Promise.resolve({ data: previewCodes(core.config), next: null }),
    }),
    apiRoute({
      method: 'POST',
      path: '/api/messages/test',
      summary: 'Send a test message',
      access,
      body: testMessage,
      reply: z.object({ state: z.enum(['sent', 'failed', 'withheld']), sender: text, reason: text }),
      async handle(_ctx, { actor, body }) {
        const { state, sender = null, reason = null } = await sendTest(core, actor, body.to);
        return { data: { state, sender, reason } };
      },
    }),
  ];
}
