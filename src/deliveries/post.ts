import { SECOND } from '../clock.ts';

export interface Message {
  url: string;
  headers: Record<string, string>;
  body: string;
}

export interface Outcome {
  delivered: boolean;
  /** For an operator. It holds nothing that the receiver sent but its status. */
  result: string;
}

const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'The connection was refused',
  ECONNRESET: 'The connection was cut off',
  UND_ERR_SOCKET: 'The connection was cut off',
  ENOTFOUND: 'The host name is unknown',
  EAI_AGAIN: 'The host name could not be looked up',
};

function networkFault(error: unknown): string {
  const cause = error instanceof Error ? error.cause : undefined;
  const code = cause instanceof Error && 'code' in cause ? String(cause.code) : undefined;
  return NETWORK_FAULTS[code ?? ''] ?? `The connection failed${code ? ` (${code})` : ''}`;
}

/**
 * One attempt. Only an operator can name a receiver, so private addresses are allowed;
 * a redirect is not followed, because the receiver would then be the one to choose.
 */
export async function post({ url, headers, body }: Message, timeout: number): Promise<Outcome> {
  const signal = AbortSignal.timeout(timeout);
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'user-agent': 'Lanyard', ...headers },
      body,
      redirect: 'manual',
      signal,
    });
    await response.body?.cancel().catch(() => {});
    const redirect = response.status >= 300 && response.status < 400;
    return {
      delivered: response.ok,
      result: `HTTP ${response.status}${redirect ? ', and redirects are not followed' : ''}`,
    };
  } catch (error) {
    const result = signal.aborted ? `No answer within ${timeout / SECOND} s` : networkFault(error);
    return { delivered: false, result };
  }
}
