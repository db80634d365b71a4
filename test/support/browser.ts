import { mkdirSync } from 'node:fs';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { peerPath } from './peers.ts';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
/** Only loopback resolves, so no test can reach anything else. */
const LOOPBACK_ONLY =
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.*';

/** One Chromium for a `describe.skipIf(missing('chromium'))`. Gives `openPage`, whose pages close with their test. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: peerPath('chromium'),
      args: [...QUIET, LOOPBACK_ONLY],
    });
  });
  afterAll(() => browser?.close());

  /** A fresh profile, 360 px wide. The test fails on a script error or a breach of the content security policy. */
  return async function openPage(options = {}) {
    const context = await browser.newContext({ viewport: { width: 360, height: 720 }, ...options });
    const faults = [];
    context.on('weberror', (error) => faults.push(error.error().message));
    context.on('console', (line) => /Content Security Policy/i.test(line.text()) && faults.push(line.text()));
    // Stands in for the apps that a sign-in returns to.
    await context.route(/^https:\/\/[\w.-]+\.example\//, (route) => route.fulfill({ body: 'The app' }));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return context.newPage();
  };
}

/** Signs the page's browser in without the sign-in pages. `evidence` may say `mfa: true`. */
export async function signInAs(page, server, account, evidence = {}) {
  const lines = await server.cookiesFor(account, evidence);
  const cookies = lines.map((line) => /^(?<name>[^=]+)=(?<value>[^;]*)/.exec(line).groups);
  await page.context().addCookies(cookies.map(({ name, value }) => ({ name, value, url: server.origin })));
}

/**
 * No axe violation and no sideways scrolling, at 360 px in the dark and at 1280 px in the light.
 * With SCREENSHOTS=folder it also saves both as `name`.
 */
export async function checkPage(page, name: string) {
  const { width, height } = page.viewportSize();
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
  for (const [size, colorScheme] of [
    [1280, 'light'],
    [360, 'dark'],
  ]) {
    await page.setViewportSize({ width: size, height });
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
    await page.evaluate('document.getAnimations().forEach((animation) => animation.cancel())');
    if (process.env.SCREENSHOTS) {
      mkdirSync(process.env.SCREENSHOTS, { recursive: true });
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${size}.png`, fullPage: true });
    }
    const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"], preload: false })');
    const found = violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(' ')}`);
    expect(found, `${name} at ${size} px`).toEqual([]);
    expect(
      await page.evaluate('document.documentElement.scrollWidth'),
      `width of ${name}`,
    ).toBeLessThanOrEqual(size);
  }
  await page.setViewportSize({ width, height });
  await page.emulateMedia({ colorScheme: 'light' });
}
