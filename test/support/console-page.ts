import { expect } from 'vitest';
import { expectNoInjection, useBrowser } from './browser.js';
import { API_KEY } from './deployment.js';

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const follow = (scope, name) => scope.getByRole('link', { name, exact: true }).click();
export const field = (page, label) =>
  page.getByLabel(label, { exact: true }).and(page.locator('input, textarea, select'));
export const card = (page, name) => page.getByRole('region', { name, exact: true });

export async function shows(locator, ...texts) {
  for (const text of texts) await expect.poll(async () => (await locator.allTextContents()).join()).toContain(text);
  await expectNoInjection(locator.page());
}

export async function submit(page, label, value) {
  await field(page, label).fill(value);
  await field(page, label).press('Enter');
}

export async function confirm(page, name, scope = page) {
  await button(scope, name).click();
  await button(page.getByRole('dialog'), name).click();
}

/** Starts Chromium for a test file. The function that it returns opens a view of the console, and signs in. */
export function useConsole() {
  const profile = useBrowser();
  return async (url, view, { key = API_KEY, ...options } = {}) => {
    const page = await (await profile(options)).open(`${url}/console#/${view}`);
    await submit(page, 'API key', key);
    return page;
  };
}
