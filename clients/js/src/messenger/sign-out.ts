import { HoldlineError } from '../../../../protocol/errors.js';
import { Client } from '../client.js';
import type { ClientOptions } from '../options.js';
import { waitAtMost } from '../timer.js';
import type { ErasableDatabase } from './database-erasable.js';
import { META_KEY, type Meta } from './records.js';
import { TabChannel } from './tab-channel.js';

/** How long a sign-out tries to reach the broker. */
const SIGN_OUT_TIMEOUT_MS = 5000;

/** Erases a user's database, and closes their messenger in every tab. Resolves with the device id that was stored. */
export async function forgetEverywhere(name: string, database: ErasableDatabase): Promise<string | undefined> {
  // The read starts before any tab is told, since each of them deletes the rows.
  const reading = database.get([META_KEY]).catch(() => []);
  const erasing = database.erase(true);
  const channel = new TabChannel(name, () => {});
  channel.post({ kind: 'forget' });
  channel.close();
  await erasing;
  const [meta] = (await reading) as [Meta?];
  return meta?.device;
}

/**
 * Signs a device out at the broker, and resolves with whether that was confirmed in time. It uses a connection of its
 * own, because the messenger's may be dead or in a tab that is closing.
 */
export async function signOutAtBroker(options: ClientOptions): Promise<boolean> {
  const client = new Client(options);
  let isConfirmed = false;
  const signOut = async (): Promise<void> => {
    try {
      await client.connect({ reconnect: true });
      await client.devices.signOut();
      isConfirmed = true;
    } catch (error) {
      isConfirmed = error instanceof HoldlineError && error.code === 'signed_out';
    }
  };
  await waitAtMost(SIGN_OUT_TIMEOUT_MS, signOut());
  await client.close();
  return isConfirmed;
}
