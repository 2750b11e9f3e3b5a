import { open, type RootDatabase } from 'lmdb';

export type Environment = RootDatabase<Uint8Array, string>;

/**
 * The initial size of the memory map. It is large because it costs only address space, whereas each time a file
 * outgrows its map, the old map stays resident too. Windows would allocate the whole size, so it starts small there.
 */
const INITIAL_MAP_BYTES = process.platform === 'win32' ? 1024 * 1024 : 1024 ** 3;

/** Encodes keys as plain UTF-8, so that they sort as in PostgreSQL. The default encoding escapes some characters. */
const UTF8_KEYS = {
  writeKey: (key: string | Uint8Array, target: Buffer, start: number): number =>
    start + (typeof key === 'string' ? target.write(key, start) : Buffer.from(key).copy(target, start)),
  readKey: (source: Buffer, start: number, end: number): string => source.toString('utf8', start, end),
};

/**
 * Opens an LMDB file. `overlappingSync` is off so that a commit is flushed before any reader sees it and before its
 * promise resolves. `eventTurnBatching` is off because with it a failed commit rejects a promise that nobody can
 * handle, which ends the process.
 */
export function openEnvironment(path: string, readOnly = false): Environment {
  return open<Uint8Array, string>({
    path,
    readOnly,
    noSubdir: true,
    ...{ keyEncoder: UTF8_KEYS },
    encoding: 'binary',
    overlappingSync: false,
    eventTurnBatching: false,
    mapSize: INITIAL_MAP_BYTES,
  });
}

/** Awaits a write, and throws the real cause of a failure, which lmdb hides in a second rejecting promise. */
export async function committed(write: Promise<unknown>): Promise<void> {
  try {
    await write;
  } catch (error) {
    await (error as { commitError?: Promise<never> }).commitError;
    throw error;
  }
}
