import { fromBase64 } from '../../../protocol/bytes.js';
import type { PushOptions } from '../../../protocol/generated/types.js';
import { type PushPayload, sealBox } from '../../../protocol/sealed-push.js';
import type { Device } from '../../core/accounts/accounts.js';
import type { PushContext } from './context.js';
import type { Limits, Push } from './providers/adapter.js';
import { fitToLimits, type PushText } from './providers/fit.js';
import type { Provider, SendResult } from './providers/provider.js';
import type { Address } from './tables.js';
import { fixedText } from './text.js';

/** A notification for one device, before it is encrypted and fitted to a vendor's limits. */
export interface Notification extends Pick<PushOptions, 'priority' | 'vendor'> {
  /** Identifies the notification among all those that are sent to this device. */
  id: string;
  text: PushText;
  payload: Omit<PushPayload, keyof PushText>;
  expiresAt: number;
  /** Called if the push has had to wait for the vendor's credential. It rejects to call the push off. */
  confirm?(): Promise<void>;
}

/**
 * Sends a notification through a provider. If it is too large for the vendor, the image and the vendor-specific fields
 * are dropped first, and then the data, unless the push is silent or VoIP. If the vendor answers that this device has
 * lower limits, the notification is fitted to those and sent again.
 */
export async function sendNotification(
  context: Pick<PushContext, 'config' | 'crypto' | 'fingerprints'>,
  provider: Provider,
  device: Device,
  address: Address,
  notification: Notification,
  limits: Limits = provider.adapter,
): Promise<SendResult> {
  const { payload, text } = notification;
  const bare = { ...notification, vendor: undefined, payload: { ...payload, image: undefined } };
  const variants: [Notification, string][] = [
    [notification, ''],
    [bare, "; it had no room for the image and the vendor's fields"],
  ];
  if (!payload.silent && address !== device.push?.voip) {
    variants.push([{ ...bare, payload: { ...bare.payload, data: {} } }, '; it had no room for the data']);
  }
  for (const [variant, detailSuffix] of variants) {
    const push = fitToLimits(limits, text, pushBuilderFor(context, provider, device, address, variant));
    const result = push && (await provider.send(push, notification.confirm));
    if (result?.outcome === 'failed' && result.lowerLimits) {
      return sendNotification(context, provider, device, address, notification, result.lowerLimits);
    }
    if (result) return { ...result, detail: result.detail + detailSuffix };
  }
  return { outcome: 'failed', detail: 'it is too large for this vendor' };
}

/**
 * Returns a function that builds the vendor's push for a given text, which may have been truncated. The vendor sees the
 * content only if the device is not paired and `push.requirePairing` is off.
 */
function pushBuilderFor(
  context: Pick<PushContext, 'config' | 'crypto' | 'fingerprints'>,
  provider: Provider,
  device: Device,
  address: Address,
  notification: Notification,
): (text: PushText) => Push {
  const { config, crypto, fingerprints } = context;
  const { user, silent, badgeOnly, collapseKey, sound } = notification.payload;
  const { token } = address;
  const opaque = (name: string): string => fingerprints.hash([user, device.device, name]).toString('hex', 0, 16);
  const common = {
    id: opaque(notification.id),
    token,
    kind: address === device.push?.voip ? 'voip' : silent ? 'silent' : 'alert',
    ttlSeconds: Math.max(1, Math.ceil((notification.expiresAt - Date.now()) / 1000)),
    priority: notification.priority ?? (silent ? 'normal' : 'high'),
    isDisposable: badgeOnly,
  } as const;
  const payloadWith = (text: PushText): PushPayload =>
    silent ? notification.payload : { ...notification.payload, ...text };

  const key = device.push?.key;
  if (key === undefined && !config.push.requirePairing) {
    const { badge, image } = notification.payload;
    const extra = notification.vendor?.[provider.type] ?? {};
    const rest = {
      ...common,
      badge,
      isBadgeOnly: badgeOnly,
      sound,
      image,
      collapseKey,
      extra,
      isSealed: false,
      data: flattenPayload(notification.payload),
    };
    return (text) => ({ ...rest, ...text, payload: payloadWith(text) });
  }

  const neutral = silent ? { title: '', body: '' } : fixedText(config, 'neutral', device.language);
  const seal = (text: PushText): Push['data'] => {
    if (key === undefined) return {};
    const json = JSON.stringify({ ...payloadWith(text), token: provider.adapter.isWebhook ? token : undefined });
    return { encrypted_data: sealBox(fromBase64(key), Buffer.from(json), crypto.randomBytes) };
  };
  // The sound's name and the collapse key could reveal what the message is about, so both are masked.
  const hints = { sound: sound && 'default', collapseKey: collapseKey && opaque(collapseKey), extra: {} };
  return (text) => {
    const data = seal(text);
    const payload = { raw_data: neutral.body, ...data };
    return { ...common, ...neutral, ...hints, isSealed: key !== undefined, data, payload };
  };
}

/**
 * Turns a payload into a map of strings. The sender's data stays under one key, as JSON, so that it cannot clash with
 * the broker's keys or the vendor's.
 */
function flattenPayload({ user, conversation, seq, data, recalled }: Notification['payload']): Push['data'] {
  const fields = {
    user,
    conversation,
    seq,
    recalled,
    data: Object.keys(data).length > 0 ? JSON.stringify(data) : undefined,
  };
  return Object.fromEntries(
    Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );
}

export const providerMissing = ({ provider }: Pick<Address, 'provider'>): SendResult => ({
  outcome: 'failed',
  detail: `push.providers no longer has ${provider}`,
});
