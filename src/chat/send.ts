import { HoldlineError } from '../../protocol/errors.js';
import { checkBody } from '../../protocol/json.js';
import type { Result } from '../../protocol/methods.js';
import { userTopic } from '../delivery/notices.js';
import type { Handler, Services } from '../services.js';
import type { Entry, Position } from './entries.js';
import { checkSameContent, keyCell } from './keys.js';
import { conversations, viewOf } from './views.js';

/** Nothing is awaited before the store has the send, so that pipelined sends keep their order. */
export const send: Handler<'messages.send'> = async (services, params, { user, session }) => {
  const { store, config, node } = services;
  const { type, body, key } = params;
  checkBody(body);
  const { log, peer } = viewOf(user, params.conversation);
  const delivery = params.delivery === 'counted' ? undefined : params.delivery;
  const id = node.nextId();
  const entryAt = ({ seq, at, counted }: Position): Entry => {
    return { seq, at, counted, id, from: user, device: session?.device, type, body, key, delivery };
  };
  if (delivery === 'transient') return announce(services, peer, entryAt({ seq: 0, at: Date.now(), counted: 0 }));

  const ownKey = keyCell(log, user, key);
  const outcome = await store.transact(
    [log.head, ownKey, keyCell(log, user, params.afterKey)],
    (draft, [head, used, predecessor]) => {
      if (used && Date.now() - used[1] <= config.offlineWindowMs) return used[0];
      if (params.afterKey !== undefined && !predecessor) {
        throw new HoldlineError('out_of_order', 'afterKey: no send with that key is stored; resend that one first');
      }
      const entry = log.append(draft, head, delivery === undefined, entryAt);
      if (ownKey) draft.put(ownKey, [entry.seq, entry.at]);
      if (!head) {
        draft.put(conversations.at(user, `user:${peer}`), true);
        draft.put(conversations.at(peer, `user:${user}`), true);
      }
      return entry;
    },
  );
  if (typeof outcome !== 'number') return announce(services, peer, outcome);

  const first = (await store.get(log.at(outcome))) as Entry;
  checkSameContent(first, { type, body, delivery });
  return resultOf(first);
};

function announce({ router }: Services, peer: string, entry: Entry): Result<'messages.send'> {
  router.publish(userTopic(entry.from), { kind: 'entry', conversation: `user:${peer}`, entry });
  if (peer !== entry.from)
    router.publish(userTopic(peer), { kind: 'entry', conversation: `user:${entry.from}`, entry });
  return resultOf(entry);
}

const resultOf = ({ id, seq, at }: Entry): Result<'messages.send'> => ({ id, seq, sentAt: at });
