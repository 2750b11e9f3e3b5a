import { expect } from 'vitest';
import { expectTexts } from './browser.js';
import { deploy } from './deployment.js';
import { startProxy } from './proxy.js';

/** The options of a browser profile that is a phone. */
export const PHONE = { viewport: { width: 390, height: 760 }, hasTouch: true, isMobile: true };

/** Starts a demo broker. Each browser `profile` reaches it through its own proxy, which a test can break. */
export async function deployDemo(newProfile, settings) {
  const deployment = await deploy({ demo: true, ...settings });
  const profile = async (options) => {
    const network = await startProxy(() => deployment.broker.port);
    const { context, open } = await newProfile(options);
    const url = network.url.replace(/^ws(.*)ws$/, 'http$1');
    const tab = async () => chatOf(await open(url));
    const signIn = async (name) => {
      const page = await open(url + new URL(deployment.broker.demoUrl).hash);
      await page.getByLabel('Pick a name').fill(name);
      await page.keyboard.press('Enter');
      await page.locator('.line', { hasText: 'lobby' }).waitFor({ state: 'attached' });
      await page.getByRole('heading', { name: 'Everyone' }).waitFor();
      return Object.assign(chatOf(page), { network, context, tab });
    };
    return { context, open, url, signIn };
  };
  return {
    deployment,
    admin: deployment.admin,
    profile,
    signIn: async (name, options) => (await profile(options)).signIn(name),
  };
}

/** Returns a page object for the chat page: its controls, and the actions that a user takes on them. */
export function chatOf(page) {
  const field = page.getByLabel('Message', { exact: true });
  const search = page.getByRole('searchbox');
  const bubble = (text) => page.locator('.bubble', { has: page.locator('.text', { hasText: text }) });
  const button = (name) => page.getByRole('button', { name, exact: true });
  return {
    page,
    field,
    search,
    bubble,
    button,
    banner: page.locator('.banner'),
    line: (title) => page.locator('.line', { has: page.locator('.title', { hasText: title }) }),
    shows: (texts) => expectTexts(page.locator('.bubble .text'), texts),
    ticks: (statuses) =>
      expect
        .poll(() => page.locator('.ticks').evaluateAll((all) => all.map((it) => it.dataset.status)))
        .toEqual(statuses),
    async chatWith(user) {
      await search.fill(user);
      await page.getByRole('button', { name: 'Chat with' }).click();
      await page.getByRole('heading', { name: user }).waitFor();
    },
    async say(...texts) {
      for (const text of texts) {
        await field.fill(text);
        await field.press('Enter');
      }
    },
    async act(text, action) {
      await bubble(text).locator('.text').click();
      await bubble(text).locator('.actions').getByRole('button', { name: action }).click();
    },
  };
}
