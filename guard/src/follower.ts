import { setTimeout as sleep } from 'node:timers/promises';
import { Feed, SetupError, type FeedPage, type FeedSource } from './feed.ts';
import { RevocationList } from './revocations.ts';

interface FollowerOptions extends FeedSource {
  /** Seconds for which the issuer may hold one request. */
  wait: number;
  now: () => number;
  onKeys: (kids: string[]) => Promise<void>;
  onError: (error: Error) => void;
}

const SWEEP_INTERVAL = 60_000;
/** Covers the largest `clockTolerance`, and a token that was being signed as its session ended. */
const KEPT_PAST_EXPIRY = 120_000;
const FIRST_RETRY = 50;
const LONGEST_RETRY = 1000;

/** Keeps a copy of the issuer's revocations up to date until it is closed. */
export class Follower {
  revocations = new RevocationList();
  /** When the copy was last known to be complete. Undefined before the first snapshot. */
  heardAt: number | undefined;
  /** Why the first snapshot cannot come. */
  #refusal: Error | undefined;
  #waiting: (() => void)[] = [];
  /** A snapshot that is still arriving. The old list keeps serving meanwhile. */
  #incoming: RevocationList | undefined;
  #sweptAt = 0;
  readonly #options: FollowerOptions;
  readonly #closing = new AbortController();
  readonly #stopped: Promise<void>;

  constructor(options: FollowerOptions) {
    this.#options = options;
    this.#stopped = this.#follow(this.#closing.signal);
  }

  async ready(): Promise<void> {
    if (this.heardAt === undefined && !this.#closing.signal.aborted) {
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
    if (this.#closing.signal.aborted) throw new Error('The guard is closed.');
    if (this.heardAt === undefined) throw this.#refusal;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#stopped;
    this.heardAt = undefined;
    this.#wake();
  }

  async #follow(closed: AbortSignal): Promise<void> {
    const feed = new Feed(this.#options, closed);
    let cursor: string | undefined;
    let failures = 0;
    let reported: string | undefined;
    while (!closed.aborted) {
      try {
        // After a failure the copy may be stale, so ask for an answer at once.
        const page = await feed.read(cursor, failures > 0 ? 0 : this.#options.wait);
        this.#apply(page);
        cursor = page.next;
        await this.#options.onKeys(page.kids);
        if (!page.more) {
          this.heardAt = this.#options.now();
          this.#wake();
          failures = 0;
          reported = undefined;
        }
      } catch (cause) {
        if (closed.aborted) return;
        const error = cause instanceof Error ? cause : new Error(String(cause));
        if (error.message !== reported) this.#options.onError(error);
        reported = error.message;
        if (error instanceof SetupError) {
          this.#refusal = error;
          this.#wake();
        }
        const delay = Math.min(FIRST_RETRY * 2 ** failures++, LONGEST_RETRY) * (0.5 + Math.random() / 2);
        await sleep(delay, undefined, { signal: closed }).catch(() => {});
      }
    }
  }

  #apply({ data, reset, more }: FeedPage): void {
    if (reset) this.#incoming = new RevocationList();
    for (const revocation of data) {
      this.revocations.add(revocation);
      this.#incoming?.add(revocation);
    }
    if (this.#incoming && !more) {
      this.revocations = this.#incoming;
      this.#incoming = undefined;
    }
    const now = this.#options.now();
    if (now - this.#sweptAt >= SWEEP_INTERVAL) {
      this.revocations.forgetExpired((now - KEPT_PAST_EXPIRY) / 1000);
      this.#sweptAt = now;
    }
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
