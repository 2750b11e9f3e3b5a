import { HoldlineError } from '../../protocol/errors.js';
import type { Params } from '../../protocol/methods.js';
import type { Node } from '../node.js';
import type { Services } from '../services.js';
import { type Account, type Device, disconnect, type Ending, isOnline, signedOut } from './accounts.js';

/** Each page load can be a new device, so those that hold no slot are only remembered up to this number. */
const MAX_SPARE_DEVICES = 100;

/** A phone or a desktop app stays signed in while it is offline. Elsewhere only a live socket counts. */
export function holdsSlot(node: Node, device: Device): boolean {
  const keepsSlot = device.platform === 'mobile' || device.platform === 'desktop';
  return device.state === 'signedIn' && (keepsSlot || isOnline(node, device));
}

/** Gives the device a slot in the account, or throws. Returns the sockets that must make way. */
export function takeSlot(
  { config, node }: Services,
  account: Account,
  { device, platform, reconnect }: Params<'connect'>,
  session: string,
): Ending[] {
  const known = account.devices.find((other) => other.device === device);
  if (reconnect && known?.state === 'signedOut') throw signedOut();

  const rivals = account.devices.filter((other) => other !== known && other.platform === platform);
  const holders = rivals.filter((other) => holdsSlot(node, other));
  const losers = holders.slice(0, Math.max(0, holders.length + 1 - config.devices.slots[platform]));
  const kicked = (): HoldlineError => new HoldlineError('kicked', `another ${platform} device has signed in`);
  if (losers.length > 0 && reconnect && config.devices.onReconnect === 'yield') throw kicked();
  for (const loser of losers) loser.state = 'displaced';
  const endings = losers.flatMap((loser) => disconnect(loser, kicked()));
  if (known) endings.push(...disconnect(known, new HoldlineError('replaced', 'this device has connected again')));

  const now = Date.now();
  if (reconnect && known?.state === 'signedIn') Object.assign(known, { platform, lastSeenAt: now, session });
  else {
    account.devices = account.devices.filter((other) => other !== known);
    account.devices.push({ device, platform, state: 'signedIn', signedInAt: now, lastSeenAt: now, session });
  }
  return endings;
}

/** Drops the devices that have been away too long, and returns their ids. */
export function dropIdleDevices({ config, node }: Services, account: Account): string[] {
  const idle = account.devices.filter(
    (device) => !isOnline(node, device) && Date.now() - device.lastSeenAt > config.devices.idleMs,
  );
  const spare = account.devices.filter((device) => !holdsSlot(node, device));
  const excess = spare.sort((a, b) => b.lastSeenAt - a.lastSeenAt).slice(MAX_SPARE_DEVICES);
  const dropped = new Set([...idle, ...excess]);
  account.devices = account.devices.filter((device) => !dropped.has(device));
  return [...dropped].map(({ device }) => device);
}
