import { callers } from './generated/callers.js';
import type { Methods } from './generated/types.js';

export type MethodName = keyof Methods;
export type Params<Name extends MethodName> = Methods[Name]['params'];
export type Result<Name extends MethodName> = Methods[Name]['result'];

type Callers = (typeof callers)[MethodName];

/** The names of the methods whose `callers` is one of `Who`. */
export type MethodsFor<Who extends Callers> = {
  [Name in MethodName]: (typeof callers)[Name] extends Who ? Name : never;
}[MethodName];

export interface CallOptions {
  /** Aborts the call. A request that has already been sent may still take effect. */
  signal?: AbortSignal;
}

/** The arguments of an SDK method. The params can be left out when no field is required. */
export type Arguments<Fields, Options = CallOptions> =
  Record<never, never> extends Fields ? [params?: Fields, options?: Options] : [params: Fields, options?: Options];

/** The functions whose names start with `Prefix`, without the prefix: `messages.send` becomes `{ send }`. */
type Group<Functions, Prefix extends string> = {
  readonly [Name in keyof Functions as Name extends `${Prefix}.${infer Member}` ? Member : never]: Functions[Name];
};

/**
 * The base class that gives an SDK its methods in groups, as in `client.messages.send`. `Functions` maps each method's
 * full name to its function type.
 */
export abstract class MethodGroups<Functions> {
  readonly apiKeys: Group<Functions, 'apiKeys'> = this.#group('apiKeys');
  readonly audit: Group<Functions, 'audit'> = this.#group('audit');
  readonly campaigns: Group<Functions, 'campaigns'> = this.#group('campaigns');
  readonly channels: Group<Functions, 'channels'> = this.#group('channels');
  readonly contacts: Group<Functions, 'contacts'> = this.#group('contacts');
  readonly conversations: Group<Functions, 'conversations'> = this.#group('conversations');
  readonly data: Group<Functions, 'data'> = this.#group('data');
  readonly devices: Group<Functions, 'devices'> = this.#group('devices');
  readonly files: Group<Functions, 'files'> = this.#group('files');
  readonly groups: Group<Functions, 'groups'> = this.#group('groups');
  readonly labels: Group<Functions, 'labels'> = this.#group('labels');
  readonly messages: Group<Functions, 'messages'> = this.#group('messages');
  readonly presence: Group<Functions, 'presence'> = this.#group('presence');
  readonly privacy: Group<Functions, 'privacy'> = this.#group('privacy');
  readonly profiles: Group<Functions, 'profiles'> = this.#group('profiles');
  readonly push: Group<Functions, 'push'> = this.#group('push');
  readonly reports: Group<Functions, 'reports'> = this.#group('reports');
  readonly rooms: Group<Functions, 'rooms'> = this.#group('rooms');
  readonly sets: Group<Functions, 'sets'> = this.#group('sets');
  readonly stats: Group<Functions, 'stats'> = this.#group('stats');
  readonly system: Group<Functions, 'system'> = this.#group('system');
  readonly tokens: Group<Functions, 'tokens'> = this.#group('tokens');
  readonly typing: Group<Functions, 'typing'> = this.#group('typing');
  readonly users: Group<Functions, 'users'> = this.#group('users');
  readonly webhooks: Group<Functions, 'webhooks'> = this.#group('webhooks');
  readonly words: Group<Functions, 'words'> = this.#group('words');

  protected abstract invoke(method: string, params?: object, options?: CallOptions): Promise<unknown>;

  #group<Prefix extends string>(prefix: Prefix): Group<Functions, Prefix> {
    const members = Object.keys(callers)
      .filter((name) => name.startsWith(`${prefix}.`))
      .map((name) => [name.slice(prefix.length + 1), this.invoke.bind(this, name)]);
    return Object.fromEntries(members);
  }
}
