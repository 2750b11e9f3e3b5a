import { createHash } from 'node:crypto';
import { join } from 'node:path';
import WebSocket from 'ws';
import type { Database } from './database.js';
import { fileDatabase } from './database-file.js';
import { type ForgetOptions, type MessengerOptions, Messenger as PortableMessenger } from './messenger.js';

export * from './index.js';

function databaseOf({
  database,
  directory = '.holdline',
}: Pick<MessengerOptions, 'database' | 'directory'>): (name: string) => Promise<Database> {
  // The name is hashed because a user id can be too long for a file name, or differ from another only in case.
  const fileOf = (name: string): string => `${createHash('sha256').update(name).digest('hex').slice(0, 32)}.jsonl`;
  return database ?? ((name) => fileDatabase(join(directory, fileOf(name))));
}

/** The messenger under Node. By default it stores each user's state in a file in `directory`. */
export const Messenger = {
  /** Opens a user's messenger, and resolves as soon as the stored data can be shown. It connects in the background. */
  open(options: MessengerOptions): Promise<PortableMessenger> {
    return PortableMessenger.open({
      ...options,
      WebSocket: options.WebSocket ?? WebSocket,
      database: databaseOf(options),
    });
  },
  /** Deletes the stored data of a user whose messenger is not open. It needs no token and no network. */
  forget(options: ForgetOptions): Promise<void> {
    return PortableMessenger.forget({ ...options, database: databaseOf(options) });
  },
};
