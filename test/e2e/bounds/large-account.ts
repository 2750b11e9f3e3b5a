// Grows the data of `seedFixture`'s user, alice, to the default limits, or far past a bound where there is no limit.
import { vi } from 'vitest';
import { MAX_BODY_BYTES } from '../../../protocol/limits.js';
import { MethodTable } from '../../../src/core/method-table.js';
import { chunksOf } from '../../../src/lib/chunks.js';
import { deploy } from '../../support/deployment.js';
import { range } from '../../support/helpers.js';
import { seedFixture } from '../../support/samples.js';

/** Returns ids that sort in the order of their numbers. */
export const ids = (prefix, count, length = 0) =>
  range(1, count).map((i) => `${prefix}${String(i).padStart(5, '0')}`.padEnd(length, '-'));

export const LARGE_TEXT = 'x'.repeat(MAX_BODY_BYTES - 100);
export const DRAFT = 'd'.repeat(8192);
export const TAGS = ids('tag', 20, 128);
export const PEERS = ids('peer', 19_990);
export const MEMBERS = ids('member', 10_000);
export const GROUPS = ids('group', 2000);

const small = { type: 'text', body: '{"text":"hi"}', push: false };
const large = { ...small, body: JSON.stringify({ text: LARGE_TEXT }) };

/**
 * Stores the account with a broker in this process, and stops that broker. The handlers are called directly, which is
 * many times faster than a socket. Returns the fixture, its data directory, and what the cases need to name.
 */
export async function storeLargeAccount(settings) {
  const spy = vi.spyOn(MethodTable.prototype, 'checkComplete');
  const deployment = await deploy(settings, 1);
  const [table] = spy.mock.contexts;
  spy.mockRestore();
  const fixture = await seedFixture(deployment);
  await fixture.member.close();

  const call = (name, { as, ...params }) => {
    const method = table.get(name);
    return method.run(method.params.parse(params), as && { user: as, override: false });
  };
  /** Calls a method for each item, and returns the results. */
  async function each(name, items, toParams) {
    const results = [];
    for (const chunk of chunksOf(items, 200))
      results.push(...(await Promise.all(chunk.map((item) => call(name, toParams(item))))));
    return results;
  }
  const calls = { call, each };
  await addDevices(deployment, calls);
  await addChats(calls);
  await addGroups(calls);
  const team = await growTeam(calls, fixture.conversations[0].seq);
  await growRooms(calls);
  await addTheRest(calls, team);
  await deployment.stop();
  return { ...fixture, ...team, data: deployment.data };
}

const as = 'alice';

async function addDevices(deployment, { call }) {
  const labels = { addTags: ids('label', 400, 128), addAliases: ids('alias', 40, 128) };
  await call('labels.set', { as, ...labels });
  // With the fixture's phone and the tabs of the cases, the account remembers as many devices as it can.
  for (const device of ids('tab', 90)) {
    await (await deployment.online(as, { device, platform: 'web' })).close();
    await call('push.register', { as, device, provider: 'main', token: device.padEnd(4096, 't') });
    await call('labels.set', { as, device, ...labels });
  }
}

async function addChats({ each }) {
  await each('messages.send', PEERS, (peer) => ({ as: peer, conversation: 'user:alice', ...small }));
  await each('messages.send', PEERS.slice(0, 200), (peer) => ({ as: peer, conversation: 'user:alice', ...large }));
  await each('conversations.update', PEERS, (peer) => ({ as, conversation: `user:${peer}`, draft: DRAFT, tags: TAGS }));
  await each('conversations.read', PEERS.slice(0, 5000), (peer) => ({ as: peer, conversation: 'user:alice', seq: 1 }));
}

async function addGroups({ each }) {
  await each('groups.create', GROUPS, (group) => ({ group, members: [as, 'bob'] }));
  await each('conversations.update', GROUPS, (group) => ({
    as,
    conversation: `group:${group}`,
    draft: DRAFT,
    tags: TAGS,
  }));
  await each('messages.send', GROUPS.slice(0, 200), (group) => ({
    as: 'bob',
    conversation: `group:${group}`,
    ...large,
  }));
  for (const channel of ids('channel', 50))
    await each('channels.create', GROUPS.slice(0, 100), (group) => ({ group, channel }));
}

/** Grows the group `team`, in which `seq` is a message of alice's. */
async function growTeam({ call, each }, seq) {
  const [group, conversation] = ['team', 'group:team'];
  await call('groups.add', { group, members: MEMBERS });
  await call('groups.update', { group, openHistory: true });
  await call('sets.add', { group, set: 'leads', members: MEMBERS });
  await call('channels.add', { group, channel: 'design', members: MEMBERS });
  await each('channels.create', ids('channel', 48), (channel) => ({ group, channel }));
  await each('messages.react', MEMBERS, (member) => ({ as: member, conversation, seq, reaction: member.slice(-1) }));
  await each('conversations.read', MEMBERS, (member) => ({ as: member, conversation, seq }));
  await each('messages.send', MEMBERS, (member) => ({ as: member, conversation, ...small, mentions: [as] }));
  const sent = await each('messages.send', range(1, 400), () => ({ as: 'bob', conversation, ...large }));
  const seqs = sent.map(({ seq }) => seq);
  const [kept, deleted] = [seqs.slice(0, 200), seqs.slice(200)];
  await each('messages.extend', deleted, (seq) => ({ as: 'bob', conversation, seq, set: { key: LARGE_TEXT } }));
  await call('messages.delete', { as, conversation, seqs: deleted });
  return { largeSeqs: kept };
}

async function growRooms({ call, each }) {
  const room = 'lobby';
  await call('rooms.allow', { room, users: MEMBERS });
  await each('rooms.ban', ids('troll', 3000), (user) => ({ room, user }));
  await each('rooms.mute', ids('windbag', 3000), (user) => ({ room, user }));
  await call('rooms.setAttributes', {
    room,
    set: Object.fromEntries(ids('key', 99).map((key) => [key, 'v'.repeat(4096)])),
  });
  await each('rooms.create', ids('room', 200), (room) => ({ room, storeHistory: true }));
  // The webhooks of these messages fail, and are kept with their copies.
  await call('rooms.broadcast', { from: 'news', type: large.type, body: large.body });
}

async function addTheRest({ call, each }, { largeSeqs }) {
  await each('users.block', ids('blocked', 9999), (user) => ({ as, user }));
  await each('users.allow', ids('allowed', 9999), (user) => ({ as, user }));
  await call('contacts.add', { user: as, contacts: MEMBERS });
  await each('files.create', range(1, 10_000), () => ({ as, sizeBytes: 1 }));
  await each('messages.report', largeSeqs.slice(0, 99), (seq) => ({
    as,
    conversation: 'group:team',
    seq,
    reason: 'spam',
  }));
  await call('labels.assign', { users: MEMBERS.slice(0, 500), addTags: ids('label', 399, 128) });
  await call('labels.assign', { users: MEMBERS, region: 'US' });
  await call('words.add', { words: ids('word', 10_000), action: 'mask' });
  await each('apiKeys.create', ids('key', 3000), (name) => ({ name, scope: 'read' }));
  const later = { set: 'leads', account: 'news', audience: 'everyone', ...small, startAt: Date.now() + 86_400_000 };
  await each('campaigns.create', ids('campaign', 3000), (campaign) => ({ campaign, ...later }));
}
