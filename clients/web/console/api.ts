import { Admin, type AdminCallOptions, HoldlineError } from 'holdline/admin';
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { wordError } from '../shared/error-wording.js';
import { errorTexts } from './error-texts.js';

/** Makes an idempotency key without `crypto.randomUUID`, which is missing on a page that is served without TLS. */
export const newIdempotencyKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join('-');

export const hasCode = (error: unknown, code: string): boolean => error instanceof HoldlineError && error.code === code;

/** Says what has happened and what to do, in an operator's words. */
export const describeError = (error: unknown): string => wordError(errorTexts, error);

/** The admin client for the broker that served this page, under whatever path prefix a proxy gives it. */
export class Api extends Admin {
  constructor(
    apiKey: string,
    private readonly onUnauthorised: () => void = () => {},
  ) {
    super({ url: new URL('.', location.href).href, apiKey, retries: 1 });
  }

  protected override async invoke(method: string, params?: object, options?: AdminCallOptions): Promise<unknown> {
    try {
      return await super.invoke(method, params, options);
    } catch (error) {
      if (hasCode(error, 'unauthorized')) this.onUnauthorised();
      throw error;
    }
  }
}

export const ApiContext = createContext<Api | undefined>(undefined);
export const useApi = (): Api => useContext(ApiContext) as Api;
