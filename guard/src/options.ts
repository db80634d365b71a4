export interface GuardOptions {
  /** Exactly as in the tokens' `iss`. */
  issuer: string;
  /** This API's name in the tokens' `aud`. Of several, any one will do. */
  audience: string | string[];
  /** A service client with `lanyard:revocations:read`. */
  clientId: string;
  clientSecret: string;
  /** Where to reach the issuer, if not at its public URL. */
  serverUrl?: string;
  /** Milliseconds without word from the feed after which tokens get 503. Default: 30,000. */
  maxSilence?: number;
  /** Goes on accepting tokens while the feed is silent, those revoked meanwhile among them. */
  stayOpen?: boolean;
  /** Seconds by which this machine's clock may run ahead of the issuer's, up to 60. Default: 0. */
  clockTolerance?: number;
  /** Told once of each different failure to read the feed. Default: `console.warn`. */
  onError?: (error: Error) => void;
  /** Default: `Date.now`. */
  now?: () => number;
}

function demand(condition: boolean, message: string): void {
  if (!condition) throw new TypeError(`lanyard-guard: ${message}`);
}

function isText(value: unknown): boolean {
  return typeof value === 'string' && value !== '';
}

function isHttpUrl(value: string): boolean {
  return /^https?:\/\//.test(value) && URL.canParse(value);
}

/** Options often come from the environment, and an unset audience would otherwise go unchecked. */
export function withDefaults(options: GuardOptions): Required<GuardOptions> {
  const {
    issuer,
    audience,
    clientId,
    clientSecret,
    serverUrl = issuer,
    maxSilence = 30_000,
    stayOpen = false,
    clockTolerance = 0,
    onError = (error: Error): void => console.warn(`lanyard-guard: ${error.message}`),
    now = Date.now,
    ...unknown
  } = options;
  const audiences = [audience].flat();
  demand(Object.keys(unknown).length === 0, `there is no option ${Object.keys(unknown).join(' or ')}.`);
  demand(isHttpUrl(issuer), 'issuer must be an http or https URL.');
  demand(isHttpUrl(serverUrl), 'serverUrl must be an http or https URL.');
  demand(audiences.length > 0 && audiences.every(isText), 'audience must name this API.');
  demand(isText(clientId) && isText(clientSecret), 'clientId and clientSecret are required.');
  demand(Number.isFinite(maxSilence) && maxSilence >= 1000, 'maxSilence must be 1000 milliseconds or more.');
  demand(typeof stayOpen === 'boolean', 'stayOpen must be true or false.');
  demand(
    Number.isFinite(clockTolerance) && clockTolerance >= 0 && clockTolerance <= 60,
    'clockTolerance must be from 0 to 60 seconds.',
  );
  return {
    issuer,
    audience,
    clientId,
    clientSecret,
    serverUrl: serverUrl.replace(/\/$/, ''),
    maxSilence,
    stayOpen,
    clockTolerance,
    onError,
    now,
  };
}
