import { Packer } from '../../../../protocol/pack.js';
import { sortableNumber } from '../../store/keys.js';
import type { CommitPipeline } from '../../store/optimistic/pipeline.js';
import type { Proposal, VersionedRow } from '../../store/optimistic/proposal.js';
import { commitFences } from '../tables.js';

function encodeValue(): Uint8Array {
  const out = new Packer();
  commitFences.codec.encode(true, out);
  return Buffer.from(out.slice(0, out.end));
}

/**
 * A row that each forwarded proposal of one link reads and writes. So they commit in order, its row version shows how
 * many have committed, and a write by their own node stops all the others for good.
 */
export class Fence {
  /** The row version after the last commit that is known of. It is absent if the row must be written before use. */
  version: number | undefined;

  constructor(
    readonly key: string,
    private readonly bytes: Uint8Array,
    private readonly pipeline: CommitPipeline,
  ) {}

  /** Makes a proposal depend on the row version `after`, and returns the one that it writes. */
  attach(proposal: Proposal, after: number): number {
    const version = this.pipeline.newRowVersion();
    proposal.reads.set(this.key, after);
    proposal.writes.set(this.key, { version, bytes: this.bytes });
    return version;
  }

  /** Writes the row, so that no proposal that holds the fence can commit any more. Returns the row version it had. */
  async revoke(): Promise<number> {
    const { key, pipeline } = this;
    this.version = undefined;
    for (;;) {
      const found = ((await pipeline.engine.readVersions([key])).get(key) as VersionedRow).version;
      const proposal: Proposal = { reads: new Map(), writes: new Map() };
      const version = this.attach(proposal, found);
      if (await pipeline.propose(proposal)) continue;
      this.version = version;
      return found;
    }
  }
}

/** A node's fences. They are reused, so it has only as many rows as it has had busy links at once. */
export class Fences {
  readonly #free: Fence[] = [];
  readonly #bytes = encodeValue();
  #count = 0;

  constructor(
    private readonly node: string,
    private readonly pipeline: CommitPipeline,
  ) {}

  take(): Fence {
    const newKey = (): string => String(commitFences.at(this.node, sortableNumber(this.#count++)));
    return this.#free.pop() ?? new Fence(newKey(), this.#bytes, this.pipeline);
  }

  giveBack(fence: Fence): void {
    this.#free.push(fence);
  }
}
