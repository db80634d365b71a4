import { TOTP } from 'otpauth';
import { expect } from 'vitest';

/** An authenticator app. Each code is of the next step, since none works twice. */
function authenticatorApp(server, secret: string) {
  return (wait = 30_000) => {
    server.clock.advance(wait);
    return new TOTP({ secret }).generate({ timestamp: server.clock.now().getTime() });
  };
}

/** The app that has scanned this page's QR code. */
export function appFromPage(server, html: string) {
  return authenticatorApp(server, /otpauth:[^"]*secret=(\w+)/.exec(html)![1]);
}

/** Sets up an authenticator app through the JSON API. `evidence` may say `mfa: true`. */
export async function addTotp(server, account, evidence = {}) {
  const { access_token } = await server.tokensFor(account, evidence);
  const offer = await server.api('POST', '/api/me/totp/options', {}, access_token);
  expect(offer.status, offer.text).toBe(200);
  const code = authenticatorApp(server, offer.body.data.secret);
  const added = await server.api('POST', '/api/me/totp', { code: code() }, access_token);
  expect(added.status, added.text).toBe(201);
  return { code, secret: offer.body.data.secret, recoveryCodes: added.body.data.recovery_codes };
}

/** Gives Chromium a built-in authenticator that always finds its owner present. */
export async function addVirtualAuthenticator(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('WebAuthn.enable');
  const { authenticatorId } = await devtools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return (command: string, options = {}) =>
    devtools.send(`WebAuthn.${command}`, { authenticatorId, ...options });
}
