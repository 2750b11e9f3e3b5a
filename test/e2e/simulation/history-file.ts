import { createWriteStream, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CHATS } from './topology.js';

/** Writes all that a run recorded as JSON lines. In them, a time of `null` means never. */
export async function writeHistory(path, run, command) {
  mkdirSync(dirname(path), { recursive: true });
  await pipeline(function* () {
    for (const record of recordsOf(run, command)) yield `${JSON.stringify(record)}\n`;
  }, createWriteStream(path));
}

function* recordsOf({ history, devices, vendor, stats }, command) {
  yield { record: 'run', command, violations: history.violations, stats };
  for (const step of history.steps) yield { record: 'step', ...step };
  for (const chat of CHATS.filter(({ follows }) => !follows)) {
    for (const change of history.changesOf(chat)) yield { record: 'change', chat: chat.name, ...change };
  }
  for (const send of history.sends) yield { record: 'send', ...send, device: send.device.id, chat: send.chat.name };
  for (const { id: device, firstLogin, views, room } of devices) {
    for (const [chat, { messages, contents, lastSeq }] of views) {
      yield {
        record: 'view',
        device,
        chat: chat.name,
        firstLogin: firstLogin && { at: firstLogin.at, reached: firstLogin.reached.get(chat) },
        lastSeq,
        keys: messages.map(({ key }) => key),
        contents: [...contents].map(([{ key }, content]) => ({ key, content })),
      };
    }
    yield {
      record: 'room',
      device,
      arrivals: room.arrivals.map(({ send, connection }) => ({ key: send.key, connection })),
    };
  }
  for (const push of vendor.pushes) yield { record: 'push', ...push };
}
