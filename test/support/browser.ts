import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

/** Markup that would run, load or show if it were ever taken for HTML. It is short enough to be an id. */
export const MARKUP = '<img src=x onerror=alert(1)><b class=injected>"&amp;';

/** Finds a browser at the path in an environment variable, or else on the `PATH` under the name of its Debian package. */
export function findBrowser(name, variable, program) {
  const candidates = [process.env[variable], ...process.env.PATH.split(delimiter).map((path) => join(path, program))];
  const found = candidates.find((path) => path && existsSync(path));
  if (!found) throw new Error(`These tests need ${name}: install Debian's ${program}, or set ${variable} to its path.`);
  return found;
}

/**
 * Starts Chromium for a test file. The function that it returns gives a new profile, whose `open(url)` opens a tab. A test
 * fails if a page throws, breaks its content security policy, opens an alert, or asks for anything off this machine.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = findBrowser('Chromium', 'CHROMIUM', 'chromium');
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser?.close());

  return async (options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1100, height: 720 }, locale: 'en-GB', ...options });
    const faults = [];
    context.setDefaultTimeout(30_000);
    context.on('weberror', (thrown) => faults.push(thrown.error().stack));
    context.on('console', (line) => /Content Security Policy/i.test(line.text()) && faults.push(line.text()));
    context.on(
      'request',
      (request) => /^https?:\/\/(?!127\.0\.0\.1[:/])/.test(request.url()) && faults.push(request.url()),
    );
    context.on('dialog', (dialog) => {
      if (dialog.type() === 'alert') faults.push('an alert');
      return dialog.accept();
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    const open = async (url) => {
      const page = await context.newPage();
      await page.goto(url);
      return page;
    };
    return { context, open };
  };
}

/** Waits until the locator's elements have exactly these texts. */
export const expectTexts = (locator, texts) => expect.poll(() => locator.allTextContents()).toEqual(texts);

export async function expectNoInjection(page) {
  expect(await page.locator('.injected, img[src="x"], [onerror]').count()).toBe(0);
}
