import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { z } from 'zod';
import type { Client } from '../accounts/clients.ts';
import { after, MINUTE } from '../clock.ts';
import type { SigningKeys } from '../oidc/keys.ts';
import type { AuditEvent } from '../storage/generated/client.ts';
import type { Post } from '../messaging/http-post.ts';

const sessionEnded = z.object({ session_id: z.string() }).partial().catch({});

const LIFETIME = 2 * MINUTE;

export function logoutPayload(event: AuditEvent): string {
  return JSON.stringify({ sub: event.accountId, sid: sessionEnded.parse(event.data).session_id });
}

/** OpenID Connect Back-Channel Logout §2.4. Signed for each attempt, since a retry may come days later. */
export async function logoutMessage(
  { issuer, keys }: { issuer: string; keys: SigningKeys },
  client: Client,
  payload: string,
  now: Date,
): Promise<Post | undefined> {
  if (!client.backchannel_logout_uri) return undefined;
  const { kid, alg, key } = keys.signing();
  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
  const token = await new SignJWT({ ...(JSON.parse(payload) as object), events })
    .setProtectedHeader({ alg, kid, typ: 'logout+jwt' })
    .setIssuer(issuer)
    .setAudience(client.client_id)
    .setIssuedAt(now)
    .setExpirationTime(after(now, LIFETIME))
    .setJti(randomUUID())
    .sign(key);
  return {
    url: client.backchannel_logout_uri,
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: new URLSearchParams({ logout_token: token }).toString(),
  };
}
