import type { Proposal, VersionedRow } from '../../store/optimistic/proposal.js';

/** Rows as they cross the bus. */
export type PackedRows = [key: string, version: number, bytes: Uint8Array | null][];

export interface PackedProposal {
  reads: [key: string, version: number][];
  writes: PackedRows;
}

/**
 * What a node and the leader of a contended row say to each other. `id` names one grant, from the request to the verdict.
 */
export type ForwardingMessage =
  /** Asks for a grant for the contended row `key`, to change rows that were read `readAgeMs` ago. */
  | { type: 'ask'; id: number; key: string; keys: readonly string[]; readAgeMs: number }
  | { type: 'grant'; id: number; rows: PackedRows }
  /** Ends a grant. */
  | { type: 'proposal'; id: number; proposal?: PackedProposal }
  | { type: 'verdict'; id: number; verdict: 'committed' | 'conflict' | 'unknown'; staleKeys?: readonly string[] }
  | { type: 'ping' | 'pong' };

export type Message<Type extends ForwardingMessage['type']> = Extract<ForwardingMessage, { type: Type }>;

export type Send = (node: string, message: ForwardingMessage) => void;

declare module '../../pubsub/notices.js' {
  interface NoticeKinds {
    /** Messages from `node` about forwarded commits, in order. */
    forwarding: { node: string; messages: ForwardingMessage[] };
    /** Several nodes are changing the row with this key. */
    contention: { key: string };
  }
}

export const packRows = (rows: Iterable<[string, VersionedRow]>): PackedRows =>
  Array.from(rows, ([key, { version, bytes }]) => [key, version, bytes]);

export const unpackRows = (rows: PackedRows): Map<string, VersionedRow> =>
  new Map(rows.map(([key, version, bytes]) => [key, { version, bytes }]));

export const packProposal = ({ reads, writes }: Proposal): PackedProposal => ({
  reads: [...reads],
  writes: packRows(writes),
});

export const unpackProposal = ({ reads, writes }: PackedProposal): Proposal => ({
  reads: new Map(reads),
  writes: unpackRows(writes),
});
