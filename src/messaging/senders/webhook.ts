import { z } from 'zod';
import { epochSeconds, type Clock } from '../../clock.ts';
import type { WebhookSenderSettings } from '../../config/sections/messaging.ts';
import type { Send } from './sender.ts';

const MAX_REPLY_BYTES = 4096;
const BASE64_SECRET = /^(whsec_)?(?=.)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

const text = z.string().optional().catch(undefined);
const replySchema = z.object({ id: text, message: text, error: text });

/** The status alone decides the outcome, so a reply that is long, cut off or not JSON just tells nothing. */
async function readReply(response: Response): Promise<z.output<typeof replySchema>> {
  try {
    let bytes = Buffer.alloc(0);
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_REPLY_BYTES) return {};
    }
    return replySchema.parse(JSON.parse(bytes.toString()));
  } catch {
    return {};
  }
}

export function sendByWebhook({ url, secret }: WebhookSenderSettings, clock: Clock): Send {
  return async ({ id, to, body }, signal) => {
    const { Webhook } = await import('standardwebhooks');
    const signer = BASE64_SECRET.test(secret)
      ? new Webhook(secret)
      : new Webhook(Buffer.from(secret), { format: 'raw' });
    const payload = JSON.stringify({ to, body });
    const now = clock.now();
    const response = await fetch(url, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'webhook-id': id,
        'webhook-timestamp': String(epochSeconds(now)),
        'webhook-signature': signer.sign(id, now, payload),
      },
      body: payload,
      redirect: 'manual',
      signal,
    });
    const reply = await readReply(response);
    if (response.ok) return { providerId: reply.id };
    throw new Error([`HTTP ${response.status}`, reply.message ?? reply.error].filter(Boolean).join(' '));
  };
}
