import { decodeJwt } from 'jose';
import * as oauth from 'oauth4webapi';
import { z } from 'zod';
import { mapAttributes, overlay, valueAt, type Attributes } from '../attributes.ts';
import { UpstreamError } from '../result.ts';
import type { AuthDraft, CallbackPhase, FailureDraft, Phase, RequestPhase, Strategy } from '../strategy.ts';
import {
  authorizationUrl,
  checked,
  credentialsOf,
  redeemCode,
  renew,
  secretAuthentication,
  through,
} from './code-flow.ts';
import { discover } from './discovery.ts';
import { requireFresh, SIGN_IN_AGAIN } from './fresh.ts';

const STANDARD_CLAIMS: Attributes = {
  uid: 'sub',
  name: 'name',
  first_name: 'given_name',
  last_name: 'family_name',
  nickname: 'preferred_username',
  email: 'email',
  email_verified: 'email_verified',
  phone: 'phone_number',
  phone_verified: 'phone_number_verified',
  image: 'picture',
  birthday: 'birthdate',
  groups: 'groups',
};

interface Options {
  client_id: string;
  client_secret?: string;
  client_auth?: string;
  pkce?: boolean;
  userinfo?: boolean;
  check_auth_time?: boolean;
  attributes: Attributes;
  authorize_url?: string;
  token_url?: string;
  profile_url?: string;
  jwks_url?: string;
}

type Claims = Record<string, unknown>;

/** What sets one OpenID provider apart from the next. */
interface Provider<Schema extends z.ZodObject, Own = z.output<Schema>> extends Pick<
  Strategy<Schema>,
  'name' | 'options' | 'scopes' | 'callbackMethods'
> {
  issuer(options: Own): string;
  /** The `iss` that a token must have, where that is not simply the discovered one. */
  tokenIssuer?(discovered: string, unchecked: Claims): string;
  pkce: boolean;
  /** Whether to add the claims of the userinfo endpoint to the ID token's. */
  userinfo: boolean;
  /** Whether it heeds `prompt=login` and `max_age`. */
  asksAgain?: boolean;
  secret?(phase: Phase<Own>): Promise<string>;
  params?(phase: RequestPhase<Own>): Record<string, string>;
  attributes?: Attributes;
  /** The last word on a person whose ID token was good. */
  finish?(auth: AuthDraft, claims: Claims, phase: CallbackPhase<Own>): AuthDraft | FailureDraft;
}

function uncheckedClaims(idToken: unknown): Claims {
  try {
    return decodeJwt(String(idToken));
  } catch {
    throw new UpstreamError('invalid_response', 'The token reply has no readable ID token');
  }
}

/** An address and its flag are taken from one source, so that neither vouches for the other's. */
function withUserinfo(idToken: Claims, userinfo: Claims): Claims {
  const claims = { ...userinfo, ...idToken };
  for (const name of ['email', 'phone_number']) {
    const source = idToken[name] ? idToken : userinfo;
    const flags = [idToken, userinfo]
      .filter((one) => one[name] === source[name])
      .map((one) => one[`${name}_verified`]);
    claims[name] = source[name];
    claims[`${name}_verified`] = flags[0] ?? flags[1];
  }
  return claims;
}

export function oidcStrategy<Schema extends z.ZodObject & z.ZodType<Options>>(
  provider: Provider<Schema>,
): Strategy<Schema> {
  async function connect(phase: Phase<z.output<Schema>>) {
    const { options } = phase;
    const { metadata, keys } = await discover(phase, provider.issuer(options), 'tokenIssuer' in provider);
    const takesPost = metadata.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    const method = options.client_auth ?? (takesPost || provider.name ? undefined : 'client_secret_basic');
    return {
      server: {
        ...metadata,
        authorization_endpoint: options.authorize_url ?? metadata.authorization_endpoint,
        token_endpoint: options.token_url ?? metadata.token_endpoint,
        userinfo_endpoint: options.profile_url ?? metadata.userinfo_endpoint,
        jwks_uri: options.jwks_url ?? metadata.jwks_uri,
      },
      client: { client_id: options.client_id },
      authentication: secretAuthentication(
        (await provider.secret?.(phase)) ?? options.client_secret ?? '',
        method,
      ),
      pkce: options.pkce ?? provider.pkce,
      keys,
    };
  }

  return {
    name: provider.name,
    options: provider.options,
    scopes: provider.scopes ?? ['openid', 'email', 'profile'],
    callbackMethods: provider.callbackMethods,
    refresh: async (phase) => renew(await connect(phase), phase),

    async request(phase) {
      const needsOpenid = !provider.scopes && !phase.scopes.includes('openid');
      const scopes = needsOpenid ? ['openid', ...phase.scopes] : phase.scopes;
      const url = authorizationUrl(await connect(phase), { ...phase, scopes });
      const params = {
        nonce: phase.nonce,
        ...(phase.fresh && provider.asksAgain && SIGN_IN_AGAIN),
        ...provider.params?.(phase),
      };
      for (const [name, value] of Object.entries(params)) url.searchParams.set(name, value);
      return url;
    },

    async callback(phase) {
      const connection = await connect(phase);
      const { server, client, keys } = connection;
      const reply = await redeemCode(connection, phase);
      const unchecked = uncheckedClaims(reply.id_token);
      const expected = {
        ...server,
        issuer: provider.tokenIssuer?.(server.issuer, unchecked) ?? server.issuer,
      };
      await checked(async () => {
        const response = Response.json(reply);
        await oauth.processAuthorizationCodeResponse(expected, client, response, {
          expectedNonce: phase.nonce,
        });
        await oauth.validateApplicationLevelSignature(expected, response, {
          ...through(phase),
          [oauth.jwksCache]: keys,
        });
      });
      let claims = unchecked;
      if (phase.fresh && phase.options.check_auth_time) requireFresh(claims, phase);
      const credentials = await credentialsOf(connection, reply, phase);

      if ((phase.options.userinfo ?? provider.userinfo) && server.userinfo_endpoint) {
        const headers = { authorization: `Bearer ${credentials.token}` };
        const userinfo = z
          .looseObject({})
          .parse(await phase.fetchJson(server.userinfo_endpoint, { headers }));
        if (userinfo.sub !== claims.sub)
          throw new UpstreamError('invalid_response', 'Userinfo is about someone else');
        claims = withUserinfo(claims, userinfo);
      }

      const mapping = overlay({ ...STANDARD_CLAIMS, ...provider.attributes }, phase.options.attributes);
      const person = mapAttributes(mapping, (name) => valueAt(claims, name));
      if (typeof claims.profile === 'string') person.info.urls = { profile: claims.profile };
      const auth = { ...person, credentials, extra: { raw_info: { user: claims } } };
      return provider.finish?.(auth, claims, phase) ?? auth;
    },
  };
}
