import { isLoopback, issuerUrl } from '../config/issuer.ts';
import type { Config } from '../config/schema.ts';
import type { TwilioSettings } from '../config/sections/messaging.ts';
import { forbidden } from '../errors.ts';
import type { Database } from '../storage/database.ts';

export const TWILIO_REPORT_PATH = '/hooks/twilio';

const REASONS = new Map([
  ['21610', 'The recipient has opted out, and must text START to the sender'],
  ['30003', 'The phone was off or out of reach'],
  ['30004', 'The recipient or their carrier blocks these messages'],
  ['30005', 'The carrier does not know this number'],
  ['30006', 'The number is a landline, or its carrier cannot be reached'],
  ['30007', 'Twilio or the carrier filtered the message as spam'],
  ['30450', 'Twilio’s fraud protection has blocked this number for up to 30 minutes'],
  ['30453', 'Twilio’s fraud protection has blocked this number for a few hours'],
]);

function urlFor(issuer: string, sender: string, message: string): string {
  const query = new URLSearchParams({ sender, message });
  return issuerUrl(issuer, `${TWILIO_REPORT_PATH}?${query.toString()}`);
}

/**
 * The URL names our own record, because a report can arrive before the reply that holds Twilio's id.
 * There is none where Twilio could not reach it or we could not check its signature.
 */
export function reportUrl(
  { issuer }: Pick<Config, 'issuer'>,
  sender: TwilioSettings & { name: string },
): ((messageId: string) => string) | undefined {
  const reachable = sender.base_url ? true : !isLoopback(issuer) && !new URL(issuer).hostname.includes('_');
  if (!sender.status_callbacks || !sender.auth_token || !reachable) return undefined;
  return (messageId) => urlFor(issuer, sender.name, messageId);
}

interface Report {
  query: URLSearchParams;
  fields: Record<string, unknown>;
  /** The `X-Twilio-Signature` header. */
  signature: string;
}

/** Records a status callback. They come in any order, so only final states count, and only the first. */
export async function recordTwilioReport(
  { config, db }: { config: Config; db: Database },
  { query, fields, signature }: Report,
): Promise<void> {
  const [name, id] = [query.get('sender') ?? '', query.get('message') ?? ''];
  const sender = config.sms.senders.find((candidate) => candidate.name === name);
  const token = sender?.type === 'twilio' ? sender.auth_token : undefined;
  const plain = Object.values(fields).every((value) =>
    [value].flat().every((one) => typeof one === 'string'),
  );
  if (!token || !signature || !plain) throw forbidden('This is not a signed report from Twilio.');
  const { default: twilio } = await import('twilio');
  if (!twilio.validateRequest(token, signature, urlFor(config.issuer, name, id), fields)) {
    throw forbidden('The signature does not match.');
  }

  const { MessageStatus: state, ErrorCode: code } = fields;
  if (state !== 'delivered' && state !== 'undelivered' && state !== 'failed') return;
  const known = typeof code === 'string' && /^\d{1,9}$/.test(code);
  const reason = known ? `${REASONS.get(code) ?? 'The carrier did not deliver it'} (${code})` : undefined;
  // A request that timed out is on record as failed, though Twilio may have taken it.
  const unanswered = state === 'delivered' ? [{ state: 'failed', providerId: null }] : [];
  await db.prisma.message.updateMany({
    where: { id, OR: [{ state: 'sending' }, { state: 'sent', sender: name }, ...unanswered] },
    data: { state, sender: name, reason: reason && `${name}: ${reason}` },
  });
}
