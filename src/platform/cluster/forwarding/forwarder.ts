import { crc32 } from 'node:zlib';
import type { Platform } from '../../platform.js';
import type { Listener, ReceivedNotice } from '../../pubsub/notices.js';
import { splitKey } from '../../store/keys.js';
import type { Forwarder, LeaderLink } from '../../store/optimistic/forwarder.js';
import type { CommitPipeline } from '../../store/optimistic/pipeline.js';
import type { Conflict } from '../../store/optimistic/proposal.js';
import { BusLink, type LinkDeps } from './bus-link.js';
import { Contention } from './contention.js';
import { Fences } from './fences.js';
import { Leader } from './leader.js';
import type { ForwardingMessage, Message, Send } from './messages.js';

const CHECK_MS = 40;
/** A leader that has said nothing in this many checks, although it was pinged, is passed over until it speaks again. */
const SILENT_CHECKS = 5;
/** How long a link waits for a leader that answers pings. The bus may have lost the message that it waits for. */
const MAX_WAIT_MS = 3000;
/** An idle link is kept this long, and holds its fence meanwhile. */
const IDLE_MS = 1000;

const topicOf = (node: string): string => `commits:${node}`;

/** The `Forwarder` of a cluster node. It chooses each contended row's leader, and talks to it over the bus. */
export class BusForwarder implements Forwarder, Listener, LinkDeps {
  readonly #contention: Contention;
  readonly #leader: Leader;
  readonly #fences: Fences;
  /** The links that are in use, by the owner of their rows. */
  readonly #links = new Map<string, BusLink>();
  readonly #linksByGrant = new Map<number, BusLink>();
  /** For each node that is being waited for, in how many checks in a row it has said nothing. */
  readonly #silences = new Map<string, number>();
  /** The messages that wait to share a notice, by the node that they are for. */
  readonly #unsent = new Map<string, ForwardingMessage[]>();
  #grantCount = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly platform: Pick<Platform, 'node' | 'router'>,
    pipeline: CommitPipeline,
  ) {
    const { node, router } = platform;
    this.#contention = new Contention(router);
    this.#leader = new Leader(pipeline, this.#contention, this.send);
    this.#fences = new Fences(node.id, pipeline);
    router.subscribe(topicOf(node.id), this);
  }

  recordConflict({ staleKeys }: Conflict): void {
    for (const key of staleKeys) this.#contention.record(key);
  }

  linkFor(keys: readonly string[]): LeaderLink | undefined {
    if (this.platform.node.peers.size === 0) return undefined;
    const key = keys.find((each) => this.#contention.has(each));
    if (key === undefined) return undefined;
    const [, owner] = splitKey(key);
    const link = this.#links.get(owner) ?? new BusLink(this, owner, key, this.#fences.take());
    link.key = key;
    this.#links.set(owner, link);
    this.#timer ??= setInterval(() => this.#check(), CHECK_MS);
    return link;
  }

  /** Rendezvous hashing: nodes that know the same nodes choose the same one, and few owners move when one is lost. */
  leaderOf(owner: string): string {
    const { node, router } = this.platform;
    const peers = router.isUp ? [...node.peers].filter((peer) => !this.#isSilent(peer)) : [];
    const rankOf = (id: string): number => Math.imul(crc32(id + owner), 0x9e3779b1) >>> 0;
    return peers.reduce((best, peer) => (rankOf(peer) > rankOf(best) ? peer : best), node.id);
  }

  newGrantId(link: BusLink): number {
    this.#linksByGrant.set(++this.#grantCount, link);
    return this.#grantCount;
  }

  forgetGrant(id: number): void {
    this.#linksByGrant.delete(id);
  }

  readonly send: Send = (to, message) => {
    if (to === this.platform.node.id) this.#receive(to, message);
    else if (!this.#unsent.get(to)?.push(message)) {
      this.#unsent.set(to, [message]);
      // A tick runs after the microtasks, in which the verdicts of a whole statement are sent.
      process.nextTick(() => this.#publish(to));
    }
  };

  onNotice({ notice }: ReceivedNotice): void {
    if (notice.kind !== 'forwarding') return;
    this.#silences.delete(notice.node);
    for (const message of notice.messages) this.#receive(notice.node, message);
  }

  #publish(to: string): void {
    const { node, router } = this.platform;
    const messages = this.#unsent.get(to) ?? [];
    this.#unsent.delete(to);
    router.publish(topicOf(to), { kind: 'forwarding', node: node.id, messages });
  }

  #receive(node: string, message: ForwardingMessage): void {
    if (message.type === 'ask') this.#leader.onAsk(node, message);
    else if (message.type === 'proposal') this.#leader.onProposal(node, message);
    else if (message.type === 'verdict') this.#linksByGrant.get(message.id)?.onVerdict(message);
    else if (message.type === 'ping') this.send(node, { type: 'pong' });
    else if (message.type === 'grant') this.#onGrant(node, message);
  }

  #onGrant(leader: string, message: Message<'grant'>): void {
    const link = this.#linksByGrant.get(message.id);
    if (link) link.onGrant(message);
    // The link stopped waiting for this grant. Unless it is ended, every other node waits for it to lapse.
    else this.send(leader, { type: 'proposal', id: message.id });
  }

  #isSilent(node: string): boolean {
    return (this.#silences.get(node) ?? 0) >= SILENT_CHECKS;
  }

  /**
   * Pings the leaders that are being waited for, and gives up on those that stay silent. Checks are counted, and not
   * time, so that a stall of this node is not taken for another's silence.
   */
  #check(): void {
    const { node } = this.platform;
    const now = performance.now();
    const awaited = new Set(this.#silences.keys());
    for (const [owner, link] of this.#links) {
      const { leader, activeAt } = link;
      if (link.isIdle && now - activeAt > IDLE_MS) {
        this.#links.delete(owner);
        this.#fences.giveBack(link.fence);
      }
      if (!link.isWaiting || leader === node.id) continue;
      if (!node.peers.has(leader) || this.#isSilent(leader) || now - activeAt > MAX_WAIT_MS) link.giveUp();
      else awaited.add(leader);
    }
    for (const leader of awaited) {
      if (node.peers.has(leader)) {
        this.#silences.set(leader, (this.#silences.get(leader) ?? 0) + 1);
        this.send(leader, { type: 'ping' });
      } else this.#silences.delete(leader);
    }
    if (this.#links.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
