import { splitKey } from '../../store/keys.js';
import type { CommitPipeline } from '../../store/optimistic/pipeline.js';
import { FOLLOWED_CONFLICT, type VersionedRow } from '../../store/optimistic/proposal.js';
import type { Contention } from './contention.js';
import { type Message, packRows, type Send, unpackProposal } from './messages.js';

/** A grant that has not ended after this long goes to the next node, since its own may be paused. */
const GRANT_MS = 100;
/** How long an ask may have taken to arrive. Rows that were committed that much before a read are sent too. */
const TRANSIT_MS = 50;
/** How long the grants for one owner's rows are remembered after the last. */
const IDLE_MS = 2000;

interface Ask {
  readonly node: string;
  readonly message: Message<'ask'>;
  readonly readAt: number;
}

/** The nodes that want a grant for one owner's rows. */
interface GrantQueue {
  readonly owner: string;
  readonly asks: Ask[];
  /** The grant that is under way, and the rows that it was given. */
  current?: Ask & { rows: [string, VersionedRow][] };
  lastNode?: string;
  timer?: NodeJS.Timeout;
}

const grantName = (node: string, id: number): string => `${node} ${id}`;

/** Commits for the other nodes. It lets one at a time build on the rows that are in this node's pipeline. */
export class Leader {
  readonly #queues = new Map<string, GrantQueue>();
  /** The queue of each grant that is under way, by `grantName`. */
  readonly #grants = new Map<string, GrantQueue>();

  constructor(
    private readonly pipeline: CommitPipeline,
    private readonly contention: Contention,
    private readonly send: Send,
  ) {}

  onAsk(node: string, message: Message<'ask'>): void {
    const [, owner] = splitKey(message.key);
    const queue = this.#queues.get(owner) ?? { owner, asks: [] };
    this.#queues.set(owner, queue);
    queue.asks.push({ node, message, readAt: performance.now() - message.readAgeMs - TRANSIT_MS });
    if (!queue.current) this.#startNextGrant(queue);
  }

  onProposal(node: string, { id, proposal }: Message<'proposal'>): void {
    const { pipeline } = this;
    const queue = this.#grants.get(grantName(node, id));
    const grant = queue?.current;
    if (proposal) {
      // If a row of the grant has been withdrawn, the proposal must conflict, and so would all that was built on it.
      const isSound = grant?.rows.every(([key, row]) => pipeline.newerRow(key, grant.readAt)?.version === row.version);
      const answer =
        isSound === false ? Promise.resolve(FOLLOWED_CONFLICT) : pipeline.propose(unpackProposal(proposal));
      answer.then(
        (conflict) =>
          this.send(node, { type: 'verdict', id, verdict: conflict ? 'conflict' : 'committed', ...conflict }),
        () => this.send(node, { type: 'verdict', id, verdict: 'unknown' }),
      );
    }
    if (queue) this.#startNextGrant(queue);
  }

  #startNextGrant(queue: GrantQueue): void {
    const { current, owner } = queue;
    if (current) this.#grants.delete(grantName(current.node, current.message.id));
    clearTimeout(queue.timer);
    const ask = queue.asks.shift();
    if (!ask) {
      queue.current = undefined;
      queue.timer = setTimeout(() => this.#queues.delete(owner), IDLE_MS).unref();
      return;
    }
    const { node, message, readAt } = ask;
    const rows = message.keys.flatMap((key): [string, VersionedRow][] => {
      const row = this.pipeline.newerRow(key, readAt);
      return row ? [[key, row]] : [];
    });
    // Grants prevent the conflicts that showed the row to be contended, so a change of node takes their place.
    if (queue.lastNode !== undefined && queue.lastNode !== node) this.contention.record(message.key);
    queue.lastNode = node;
    queue.current = { ...ask, rows };
    queue.timer = setTimeout(() => this.#startNextGrant(queue), GRANT_MS).unref();
    this.#grants.set(grantName(node, message.id), queue);
    this.send(node, { type: 'grant', id: message.id, rows: packRows(rows) });
  }
}
