import { expect, onTestFinished } from 'vitest';
import { Messenger } from '../../clients/js/src/messenger/node.js';
import { TEAM } from './chat.js';
import { sign, tempDir } from './deployment.js';
import { pluck, texts } from './helpers.js';
import { deployBehindProxy } from './sdk.js';

/** Alice has a messenger whose state is in a directory, and Bob a bare socket. Both are in `team`. */
export async function deployMessenger(settings) {
  const { deployment, network } = await deployBehindProxy(settings);
  await deployment.admin.groups.create({ group: 'team', name: 'Team', members: ['alice', 'bob'] });
  const directory = tempDir();
  const open = async (options) => {
    const token = () => sign({ sub: 'alice' });
    const messenger = await Messenger.open({ url: network.url, user: 'alice', token, directory, ...options });
    onTestFinished(() => messenger.close());
    return messenger;
  };
  const openOffline = () => open({ token: () => Promise.reject(new Error('no network')) });
  const alice = await open();
  await listed(alice).toMatchObject([{ conversation: TEAM, name: 'Team' }]);
  return {
    deployment,
    admin: deployment.admin,
    network,
    directory,
    open,
    openOffline,
    alice,
    bob: await deployment.online('bob'),
  };
}

export function watch(messenger, conversation) {
  const timeline = messenger.timeline(conversation);
  timeline.subscribe(() => {});
  const items = () => timeline.snapshot().items;
  const lines = () => texts(pluck(items(), 'message'));
  return { ...timeline, items, lines, shows: (expected) => expect.poll(lines).toEqual(expected) };
}

export const listed = (messenger) => expect.poll(messenger.conversations.snapshot);
export const say = (messenger, conversation, text, extra) =>
  messenger.send({ conversation, type: 'text', body: { text }, ...extra });
