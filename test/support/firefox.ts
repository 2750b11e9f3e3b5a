// Playwright needs its own patched build of Firefox, so Puppeteer drives the stock one, over WebDriver BiDi.

import { launch } from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findBrowser } from './browser.js';

/** Keeps Firefox from dialling out. It resolves no names and uses no proxy, and its background services are off. */
const PREFERENCES = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'app.normandy.enabled': false,
  'browser.region.network.url': '',
};

/**
 * Starts Firefox for a test file. The function that it returns gives a new profile, as a function that opens a tab at a
 * URL. A test fails if a page throws or breaks its content security policy.
 */
export function useFirefox() {
  let browser;
  beforeAll(async () => {
    browser = await launch({
      browser: 'firefox',
      executablePath: findBrowser('Firefox', 'FIREFOX', 'firefox-esr'),
      extraPrefsFirefox: PREFERENCES,
      defaultViewport: { width: 1100, height: 720 },
      timeout: 120_000,
    });
  });
  afterAll(() => browser?.close());

  return async () => {
    const context = await browser.createBrowserContext();
    const faults = [];
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return async (url) => {
      // A window of its own keeps the page visible while others are open.
      const page = await context.newPage({ type: 'window' });
      // Firefox reports a socket that cannot connect as an error of the page.
      page.on('pageerror', ({ message }) => /wss?:\/\/127/.test(message) || faults.push(message));
      page.on('dialog', (dialog) => dialog.accept());
      await page.evaluateOnNewDocument(() =>
        addEventListener('securitypolicyviolation', (event) =>
          reportError(new Error(`${event.violatedDirective} was broken`)),
        ),
      );
      await page.goto(url);
      return tabOf(page);
    };
  };
}

/** Returns the actions that a user takes on a page. Controls are found by their text, and the rest by CSS selectors. */
function tabOf(page) {
  const texts = (selector) => page.$$eval(selector, (all) => all.map((element) => element.textContent));
  const at = (path) => page.locator(`xpath/${path}`);
  const type = async (label, text) => {
    const labelled = `//label[normalize-space()="${label}"]`;
    await at(
      `//*[self::input or self::textarea][@aria-label="${label}" or @id=${labelled}/@for] | ${labelled}/input`,
    ).click();
    await page.keyboard.type(text);
  };
  return {
    page,
    type,
    async submit(label, text) {
      await type(label, text);
      await page.keyboard.press('Enter');
    },
    /** Clicks the button or link with this text. `within` is the XPath of an element that holds it. */
    press: (name, within = '') => at(`${within}//*[self::button or self::a][normalize-space()="${name}"]`).click(),
    click: (selector, text) => page.locator(`${selector}::-p-text(${text})`).click(),
    shows: (selector, expected) => expect.poll(() => texts(selector)).toEqual(expected),
    mentions: (selector, text) => expect.poll(async () => (await texts(selector)).join()).toContain(text),
  };
}
