import type { LeaderLink } from './forwarder.js';
import { Footprint, type Proposal } from './proposal.js';

/**
 * The rows of a node's proposals that await an answer. Each proposal has gone through a link or, if it has none, into the
 * node's own pipeline. Only proposals that go the same way are kept in order.
 */
export class ProposedRows {
  readonly #local = new Set<Proposal>();
  /** The rows of `#local`. They are kept only while something is forwarded, since nothing else asks for them. */
  #localRows: Footprint | undefined;
  readonly #forwarded = new Footprint();
  readonly #byLink = new Map<LeaderLink, Footprint>();

  /** Whether a proposal overlaps one that has gone another way, and so must wait for that one's answer. */
  overlapsElsewhere(proposal: Proposal, link: LeaderLink | undefined): boolean {
    if (!link) return !this.#forwarded.isEmpty && this.#forwarded.overlaps(proposal);
    if (!this.#localRows) {
      this.#localRows = new Footprint();
      for (const local of this.#local) this.#localRows.add(local);
    }
    return this.#localRows.overlaps(proposal) || this.#forwarded.overlaps(proposal, this.#byLink.get(link));
  }

  add(proposal: Proposal, link: LeaderLink | undefined): void {
    if (!link) {
      this.#local.add(proposal);
      this.#localRows?.add(proposal);
      return;
    }
    this.#forwarded.add(proposal);
    const own = this.#byLink.get(link) ?? new Footprint();
    own.add(proposal);
    this.#byLink.set(link, own);
  }

  remove(proposal: Proposal, link: LeaderLink | undefined): void {
    if (!link) {
      this.#local.delete(proposal);
      this.#localRows?.remove(proposal);
    } else {
      const own = this.#byLink.get(link);
      own?.remove(proposal);
      if (own?.isEmpty) this.#byLink.delete(link);
      this.#forwarded.remove(proposal);
    }
    if (this.#forwarded.isEmpty) this.#localRows = undefined;
  }
}
