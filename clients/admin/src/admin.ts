import {
  type Arguments,
  type CallOptions,
  MethodGroups,
  type MethodsFor,
  type Params,
  type Result,
} from '../../../protocol/calls.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { type AdminOptions, Http } from './http.js';

export type AdminMethod = MethodsFor<'server' | 'user' | 'anyone'>;

export interface OnBehalf {
  /** The user from whose point of view, and under whose rules, the call is made. */
  as: string;
  /** Lifts those rules. */
  override?: boolean;
}

export type AdminParams<Name extends AdminMethod> =
  Name extends MethodsFor<'user'>
    ? Params<Name> & OnBehalf
    : Name extends MethodsFor<'anyone'>
      ? Params<Name> & Partial<OnBehalf>
      : Params<Name>;

type Functions = { [Name in AdminMethod]: (...args: Arguments<AdminParams<Name>>) => Promise<Result<Name>> };

/**
 * An app server's way into a broker. It retries nothing, so give a send a `key` before you retry it.
 *
 * ```ts
 * const admin = new Admin({ url: 'http://127.0.0.1:4653', apiKey });
 * const { token } = await admin.tokens.issue({ user: 'alice' });
 * ```
 */
export class Admin extends MethodGroups<Functions> {
  readonly #http: Http;

  constructor(options: AdminOptions) {
    super();
    this.#http = new Http(options);
  }

  /**
   * Calls a method by its name.
   *
   * ```ts
   * await admin.call('users.ban', { user: 'mallory' });
   * ```
   */
  call<Name extends AdminMethod>(method: Name, ...args: Arguments<AdminParams<Name>>): Promise<Result<Name>> {
    return this.invoke(method, ...args) as Promise<Result<Name>>;
  }

  protected async invoke(method: string, params: object = {}, options: CallOptions = {}): Promise<unknown> {
    let json: string;
    try {
      json = JSON.stringify(params);
    } catch (cause) {
      throw new HoldlineError('invalid', 'params: they have no JSON form', { cause });
    }
    return JSON.parse(await this.#http.post(method, json, options));
  }
}
