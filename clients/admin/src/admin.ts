import {
  type Arguments,
  bindGroup,
  type CallOptions,
  type Member,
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

type Group<Prefix extends string> = {
  readonly [Name in AdminMethod as Member<Name, Prefix>]: (
    ...args: Arguments<AdminParams<Name>>
  ) => Promise<Result<Name>>;
};

/**
 * An app server's way into a broker. It retries nothing, so give a send a `key` before you retry it.
 *
 * ```ts
 * const admin = new Admin({ url: 'http://127.0.0.1:4653', apiKey });
 * const { token } = await admin.tokens.issue({ user: 'alice' });
 * ```
 */
export class Admin {
  readonly channels: Group<'channels'> = this.#group('channels');
  readonly contacts: Group<'contacts'> = this.#group('contacts');
  readonly conversations: Group<'conversations'> = this.#group('conversations');
  readonly devices: Group<'devices'> = this.#group('devices');
  readonly groups: Group<'groups'> = this.#group('groups');
  readonly messages: Group<'messages'> = this.#group('messages');
  readonly presence: Group<'presence'> = this.#group('presence');
  readonly privacy: Group<'privacy'> = this.#group('privacy');
  readonly profiles: Group<'profiles'> = this.#group('profiles');
  readonly rooms: Group<'rooms'> = this.#group('rooms');
  readonly sets: Group<'sets'> = this.#group('sets');
  readonly tokens: Group<'tokens'> = this.#group('tokens');
  readonly typing: Group<'typing'> = this.#group('typing');
  readonly users: Group<'users'> = this.#group('users');

  readonly #http: Http;

  constructor(options: AdminOptions) {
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
    return this.#call(method, ...args) as Promise<Result<Name>>;
  }

  #group<Prefix extends string>(prefix: Prefix): Group<Prefix> {
    return bindGroup(prefix, 'device', (...args) => this.#call(...args)) as Group<Prefix>;
  }

  async #call(method: string, params: object = {}, options: CallOptions = {}): Promise<unknown> {
    let json: string;
    try {
      json = JSON.stringify(params);
    } catch (cause) {
      throw new HoldlineError('invalid', 'params: they have no JSON form', { cause });
    }
    return JSON.parse(await this.#http.post(method, json, options));
  }
}
