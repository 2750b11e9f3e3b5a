import type { Failure } from '../../protocol/errors.js';
import type { Entry } from '../chat/entries.js';
import type { Outgoing } from './peer.js';

/** What travels on the bus. An entry with seq 0 is in no log. */
export type Notice =
  { kind: 'entry'; conversation: string; entry: Entry } | { kind: 'end'; session: string; reason: Failure };

/** A notice as this node's listeners share it. The first to send it on leaves its event here for the rest. */
export interface Heard {
  readonly notice: Notice;
  event: Outgoing | undefined;
}

export interface Listener {
  hear(heard: Heard): void;
}

export const userTopic = (user: string): string => `user:${user}`;
