// How much of the store one call of a method can touch. `npm run test:bounds` holds every method to its bound.

/** An amount of work in the store: the rows that are read, written or deleted, and the size of their values. */
export interface Work {
  readonly rows: number;
  readonly bytes: number;
}

export interface Bound {
  readonly description: string;
  /** The most that a whole call touches. Without it, only each chunk is bounded. */
  readonly call?: Work;
  /** The rows that a call passes over to find what it wants are not part of `call`. They are read in chunks. */
  readonly passesOver?: true;
}

const MB = 1024 * 1024;

/** The most that any call, with the background work that it starts, touches before other work gets its turn. */
export const CHUNK_BOUND: Work = { rows: 10_000, bytes: 16 * MB };

const PAGE: Work = { rows: 2500, bytes: 8 * MB };

const table = {
  fixed: {
    description: 'A few rows, of which the largest is an account with all its devices.',
    call: { rows: 500, bytes: 4 * MB },
  },
  labels: {
    description: 'The one row that holds the labels of a user and of all their devices.',
    call: { rows: 500, bytes: 16 * MB },
  },
  page: { description: 'One page, or one message with the users whom it names.', call: PAGE },
  search: {
    description:
      'The same as `page`, but to find that it may pass over other rows, such as those that a filter leaves out.',
    call: PAGE,
    passesOver: true,
  },
  batch: { description: 'Grows with the items that the call names or returns, and not with what else is stored.' },
  walk: { description: 'Grows with what is stored for the user, group, room or app that the call is about.' },
} satisfies Record<string, Bound>;

export type BoundName = keyof typeof table;
export const bounds: Readonly<Record<BoundName, Bound>> = table;
