import { decodeProtectedHeader } from 'jose';
import { expectReply, scattered } from './load.ts';

export const AUDIENCE = 'https://api.harbour.example';
export const SERVICE = { client_id: 'service', client_secret: 'the secret of the service in the benchmark' };

/** The work that both servers do, asked for in the same words. `firstToken` gives a seeded session's refresh token. */
export function commonWork({ post, tokenPath, introspectionPath, sessions, firstToken, alg }) {
  const nextSession = scattered(sessions);
  const latest = new Map();
  const accessTokens = [];
  let asked = 0;

  return {
    async refresh() {
      const session = nextSession();
      const refresh_token = latest.get(session) ?? firstToken(session);
      const reply = await post(tokenPath, { grant_type: 'refresh_token', client_id: 'app', refresh_token });
      const body = expectReply(reply, 'access_token', 'id_token', 'refresh_token');
      if (body.refresh_token === refresh_token) throw new Error('The refresh token did not rotate');
      if (latest.size === 0 && decodeProtectedHeader(body.access_token).alg !== alg)
        throw new Error(`Not ${alg}`);
      latest.set(session, body.refresh_token);
      if (accessTokens.push(body.access_token) > 40_000) accessTokens.splice(0, 20_000);
    },
    async credentials() {
      const form = { ...SERVICE, grant_type: 'client_credentials', resource: AUDIENCE };
      expectReply(await post(tokenPath, form), 'access_token');
    },
    /** Of the tokens that the refreshes gave, in turn. */
    async introspect() {
      const token = accessTokens[asked++ % accessTokens.length];
      expectReply(
        await post(introspectionPath, { ...SERVICE, token, token_type_hint: 'access_token' }),
        'active',
      );
    },
  };
}
