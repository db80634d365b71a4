import { request } from 'undici';

/** Bytes on the wire, headers aside, of the first sign-in page and all that it loads. */
export async function pageWeight(issuer: string) {
  const begun = await fetch(`${issuer}/signin`, { redirect: 'manual' });
  const cookie = begun.headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; ');
  const urls = new Set([new URL(begun.headers.get('location'), issuer).href]);
  let bytes = 0;
  for (const url of urls) {
    const { statusCode, body } = await request(url, { headers: { cookie, 'accept-encoding': 'br' } });
    if (statusCode !== 200) throw new Error(`${url} got ${statusCode}`);
    bytes += (await body.bytes()).length;
    const text = await (await fetch(url, { headers: { cookie } })).text();
    for (const [, tag, module] of text.matchAll(
      /<(?:link|script|img)[^>]*(?:href|src)="([^"]+)"|^import .*?'(.+)'/gm,
    )) {
      urls.add(new URL(tag ?? module, url).href);
    }
  }
  return bytes;
}
