import { fromBase64, toBase64 } from '../../../protocol/bytes.js';
import { KEY_BYTES } from '../../../protocol/crypto.js';
import { invalidField } from '../../../protocol/errors.js';
import { pairingKey, sealBox } from '../../../protocol/sealed-push.js';
import { changeDevice } from '../../core/accounts/signed-in-device.js';
import { purgeJournalSoon } from '../../platform/store/purge.js';
import type { PushHandler } from './context.js';

export const pair: PushHandler<'push.pair'> = async (context, params, caller) => {
  const { crypto } = context;
  const clientPublicKey = fromBase64(params.publicKey);
  const [secretKey, key] = [crypto.randomBytes(KEY_BYTES), crypto.randomBytes(KEY_BYTES)];
  const publicKey = crypto.publicKey(secretKey);
  let shared: Uint8Array;
  try {
    shared = crypto.sharedSecret(secretKey, clientPublicKey);
  } catch {
    throw invalidField('publicKey', 'it is not a usable X25519 key');
  }
  await changeDevice(context, caller, undefined, (device) => {
    device.push = { ...device.push, key: toBase64(key) };
  });
  const sealed = sealBox(pairingKey(crypto, shared, clientPublicKey, publicKey), key, crypto.randomBytes);
  return { publicKey: toBase64(publicKey), encrypted_data: sealed };
};

export const unpair: PushHandler<'push.unpair'> = (context, { device: id }, caller) =>
  changeDevice(context, caller, id, ({ push }, tx) => {
    if (!push?.key) return;
    push.key = undefined;
    tx.afterCommit(() => purgeJournalSoon(context));
  });
