import { crc32 } from 'node:zlib';
import type { Platform } from '../../platform.js';
import type { Listener, Notice, ReceivedNotice } from '../../pubsub/notices.js';
import { splitKey } from '../../store/keys.js';
import type { Forwarder, Route } from '../../store/optimistic/forwarder.js';
import type { CommitPipeline } from '../../store/optimistic/pipeline.js';
import type { Conflict } from '../../store/optimistic/proposal.js';
import { Contention } from './contention.js';
import { Leader } from './leader.js';
import type { Send } from './messages.js';
import { ForwardingRoute, type RouteDeps } from './route.js';
import { Tickets } from './tickets.js';

const CHECK_MS = 40;
/** A leader that has said nothing in this many checks, although it was pinged, is passed over until it speaks again. */
const SILENT_CHECKS = 5;
/** How long a route waits for a leader that answers pings. The bus may have lost the message that it waits for. */
const MAX_WAIT_MS = 3000;
/** An idle route is kept this long, and holds its ticket meanwhile. */
const IDLE_MS = 1000;

const topicOf = (node: string): string => `commits:${node}`;

/** The `Forwarder` of a cluster node. It chooses each contended row's leader, and talks to it over the bus. */
export class BusForwarder implements Forwarder, Listener, RouteDeps {
  readonly #contention: Contention;
  readonly #leader: Leader;
  readonly #tickets: Tickets;
  /** The routes that are in use, by the owner of their rows. */
  readonly #routes = new Map<string, ForwardingRoute>();
  readonly #routesByTurn = new Map<number, ForwardingRoute>();
  /** For each node that is being waited for, in how many checks in a row it has said nothing. */
  readonly #silences = new Map<string, number>();
  #turnCount = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly platform: Pick<Platform, 'node' | 'router'>,
    pipeline: CommitPipeline,
  ) {
    const { node, router } = platform;
    this.#contention = new Contention(router);
    this.#leader = new Leader(pipeline, this.#contention, this.send);
    this.#tickets = new Tickets(node.id, pipeline);
    router.subscribe(topicOf(node.id), this);
  }

  recordConflict({ staleKeys }: Conflict): void {
    for (const key of staleKeys) this.#contention.record(key);
  }

  routeFor(keys: readonly string[]): Route | undefined {
    if (this.platform.node.peers.size === 0) return undefined;
    const key = keys.find((each) => this.#contention.has(each));
    if (key === undefined) return undefined;
    const [, owner] = splitKey(key);
    const route = this.#routes.get(owner) ?? new ForwardingRoute(this, owner, key, this.#tickets.take());
    route.key = key;
    this.#routes.set(owner, route);
    this.#timer ??= setInterval(() => this.#check(), CHECK_MS);
    return route;
  }

  /** Rendezvous hashing: nodes that know the same nodes choose the same one, and few owners move when one is lost. */
  leaderOf(owner: string): string {
    const { node, router } = this.platform;
    const peers = router.isUp ? [...node.peers].filter((peer) => !this.#isSilent(peer)) : [];
    const rankOf = (id: string): number => Math.imul(crc32(id + owner), 0x9e3779b1) >>> 0;
    return peers.reduce((best, peer) => (rankOf(peer) > rankOf(best) ? peer : best), node.id);
  }

  newTurnId(route: ForwardingRoute): number {
    this.#routesByTurn.set(++this.#turnCount, route);
    return this.#turnCount;
  }

  forgetTurn(id: number): void {
    this.#routesByTurn.delete(id);
  }

  readonly send: Send = (to, message) => {
    const { node, router } = this.platform;
    const notice: Notice = { kind: 'forwarding', node: node.id, message };
    if (to === node.id) router.publishLocally(topicOf(to), notice);
    else router.publish(topicOf(to), notice);
  };

  onNotice({ notice }: ReceivedNotice): void {
    if (notice.kind !== 'forwarding') return;
    const { node, message } = notice;
    this.#silences.delete(node);
    if (message.type === 'ask') this.#leader.onAsk(node, message);
    else if (message.type === 'proposal') this.#leader.onProposal(node, message);
    else if (message.type === 'verdict') this.#routesByTurn.get(message.id)?.onVerdict(message);
    else if (message.type === 'ping') this.send(node, { type: 'pong' });
    else if (message.type === 'turn') this.#routesByTurn.get(message.id)?.onTurn(message);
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
    for (const [owner, route] of this.#routes) {
      const { leader, activeAt } = route;
      if (route.isIdle && now - activeAt > IDLE_MS) {
        this.#routes.delete(owner);
        this.#tickets.giveBack(route.ticket);
      }
      if (!route.isWaiting || leader === node.id) continue;
      if (!node.peers.has(leader) || this.#isSilent(leader) || now - activeAt > MAX_WAIT_MS) route.giveUp();
      else awaited.add(leader);
    }
    for (const leader of awaited) {
      if (node.peers.has(leader)) {
        this.#silences.set(leader, (this.#silences.get(leader) ?? 0) + 1);
        this.send(leader, { type: 'ping' });
      } else this.#silences.delete(leader);
    }
    if (this.#routes.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
