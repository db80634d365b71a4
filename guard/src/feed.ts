import { decodeJwt } from 'jose';
import { isRevocation, type Revocation } from './revocations.ts';

export interface FeedPage {
  data: Revocation[];
  next: string;
  /** The first page of a snapshot, which replaces all that came before. */
  reset: boolean;
  /** Further pages are ready now. */
  more: boolean;
  /** The ids of the published signing keys. */
  kids: string[];
}

export interface FeedSource {
  issuer: string;
  serverUrl: string;
  clientId: string;
  clientSecret: string;
}

/** The issuer understood and said no, so trying again will not help until someone changes a setting. */
export class SetupError extends Error {}

const TIMEOUT = 5000;
const SETUP_HINT =
  'It must be a service client with the audience urn:lanyard:api and the permission lanyard:revocations:read.';

function isFeedPage(body: unknown): body is FeedPage {
  const { data, next, reset, more, kids } = (body ?? {}) as Record<string, unknown>;
  return (
    Array.isArray(data) &&
    data.every(isRevocation) &&
    typeof next === 'string' &&
    typeof reset === 'boolean' &&
    typeof more === 'boolean' &&
    Array.isArray(kids)
  );
}

/** Reads the feed as a service client, signing in again whenever its token is refused. */
export class Feed {
  readonly #source: FeedSource;
  readonly #closed: AbortSignal;
  #token: string | undefined;

  constructor(source: FeedSource, closed: AbortSignal) {
    this.#source = source;
    this.#closed = closed;
  }

  /** The issuer holds the request for up to `wait` seconds while there is nothing new. */
  async read(cursor: string | undefined, wait: number): Promise<FeedPage> {
    const used = this.#token !== undefined;
    this.#token ??= await this.#signIn();
    const query = cursor ? `?${new URLSearchParams({ cursor, wait: String(wait) }).toString()}` : '';
    const headers = { authorization: `Bearer ${this.#token}` };
    const { status, body } = await this.#request(`/api/revocations${query}`, { headers }, wait * 1000);
    if (status === 401 || status === 403) {
      this.#token = undefined;
      if (used) return this.read(cursor, wait);
      const message = `The client ${this.#source.clientId} may not read the revocation feed. ${SETUP_HINT}`;
      throw status === 403 ? new SetupError(message) : new Error(message);
    }
    if (status !== 200) throw new Error(`The revocation feed answered ${status}.`);
    if (!isFeedPage(body)) throw new Error('The revocation feed sent what this version cannot read.');
    return body;
  }

  async #signIn(): Promise<string> {
    const { issuer, clientId, clientSecret } = this.#source;
    const { status, body } = await this.#request('/oauth/token', {
      method: 'POST',
      body: new URLSearchParams({
        grant_type: 'client_credentials',
        client_id: clientId,
        client_secret: clientSecret,
        audience: 'urn:lanyard:api',
      }),
    });
    const { access_token: token, error } = (body ?? {}) as Record<string, unknown>;
    if (typeof error === 'string' && (status === 400 || status === 401)) {
      const hint = error === 'invalid_client' ? 'Check clientId and clientSecret.' : SETUP_HINT;
      throw new SetupError(`The issuer refused the client ${clientId} (${error}). ${hint}`);
    }
    if (typeof token !== 'string') throw new Error(`The token endpoint answered ${status} without a token.`);
    const { iss } = decodeJwt(token);
    if (iss !== issuer) throw new SetupError(`The issuer calls itself ${iss}, not ${issuer}.`);
    return token;
  }

  async #request(path: string, init: RequestInit, wait = 0): Promise<{ status: number; body: unknown }> {
    // Not AbortSignal.any: on Node 20 it keeps every derived signal for as long as the source lives.
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, wait + TIMEOUT);
    this.#closed.throwIfAborted();
    this.#closed.addEventListener('abort', abort);
    try {
      const url = this.#source.serverUrl + path;
      const response = await fetch(url, { ...init, redirect: 'manual', signal: request.signal });
      const text = await response.text();
      const json = response.headers.get('content-type')?.includes('json');
      return { status: response.status, body: json ? JSON.parse(text) : undefined };
    } catch (cause) {
      throw new Error(`No answer from ${this.#source.serverUrl}.`, { cause });
    } finally {
      clearTimeout(timer);
      this.#closed.removeEventListener('abort', abort);
    }
  }
}
