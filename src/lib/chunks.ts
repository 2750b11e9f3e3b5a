import type { Turns } from './turns.js';

/** How many rows a long task handles in one chunk, before it lets other work run. */
export const CHUNK_SIZE = 500;

export function* chunksOf<Item>(items: readonly Item[], size = CHUNK_SIZE): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Splits items into chunks, each of which ends with the item that takes its weight to `most`. */
export function chunksByWeight<Item>(items: readonly Item[], most: number, weightOf: (item: Item) => number): Item[][] {
  const chunks: Item[][] = [];
  let room = 0;
  for (const item of items) {
    if (room <= 0) {
      chunks.push([]);
      room = most;
    }
    chunks.at(-1)?.push(item);
    room -= weightOf(item);
  }
  return chunks;
}

/** Like `chunksOf`, but other work gets its turn between the chunks. */
export async function* pacedChunksOf<Item>(
  turns: Turns,
  items: readonly Item[],
  size = CHUNK_SIZE,
): AsyncGenerator<Item[]> {
  for (let start = 0; start < items.length; start += size) {
    if (start > 0) await turns.next();
    yield items.slice(start, start + size);
  }
}

/** Maps the items concurrently, `size` at a time. Other work gets its turn in between. */
export async function mapInChunks<Item, Result>(
  turns: Turns,
  items: readonly Item[],
  size: number,
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for await (const chunk of pacedChunksOf(turns, items, size)) results.push(...(await Promise.all(chunk.map(map))));
  return results;
}
