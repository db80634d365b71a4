import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

const sha256 = (data) => createHash('sha256').update(data).digest();
const [PRESENT_AND_VERIFIED, HAS_KEY] = [0x05, 0x40];

/** One Ed25519 passkey, for tests that need no browser. It answers as `PublicKeyCredential.toJSON()` does. */
export function softwarePasskey(origin: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const id = randomBytes(16);
  const head = (flags: number) => Buffer.from([...sha256(new URL(origin).hostname), flags, 0, 0, 0, 0]);
  const clientData = (type: string, challenge: string) =>
    Buffer.from(JSON.stringify({ type, challenge, origin }));
  const credential = (response: Record<string, Uint8Array>) => ({
    id: id.toString('base64url'),
    rawId: id.toString('base64url'),
    type: 'public-key',
    response: Object.fromEntries(
      Object.entries(response).map(([name, bytes]) => [name, Buffer.from(bytes).toString('base64url')]),
    ),
  });

  return {
    create(challenge: string) {
      const x = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url');
      const coseKey = isoCBOR.encode(
        new Map([
          [1, 1],
          [3, -8],
          [-1, 6],
          [-2, x],
        ]),
      );
      const authData = Buffer.concat([
        head(PRESENT_AND_VERIFIED | HAS_KEY),
        Buffer.alloc(16),
        Buffer.from([0, id.length]),
        id,
        coseKey,
      ]);
      return credential({
        clientDataJSON: clientData('webauthn.create', challenge),
        attestationObject: isoCBOR.encode(
          new Map(Object.entries({ fmt: 'none', attStmt: new Map(), authData })),
        ),
      });
    },
    get(challenge: string) {
      const [authenticatorData, clientDataJSON] = [
        head(PRESENT_AND_VERIFIED),
        clientData('webauthn.get', challenge),
      ];
      const signature = sign(null, Buffer.concat([authenticatorData, sha256(clientDataJSON)]), privateKey);
      return credential({ clientDataJSON, authenticatorData, signature });
    },
  };
}
