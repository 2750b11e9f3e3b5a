// Valid params for any method, worked out from its schema and the names of its fields.
import { generateKeyPairSync } from 'node:crypto';
import { methods } from '../../protocol/methods.js';
import { sign } from './deployment.js';

export const SECRET = 'for-members-only';

const { x } = generateKeyPairSync('x25519').publicKey.export({ format: 'jwk' });

export const namesFor = (...callers) => Object.keys(methods).filter((name) => callers.includes(methods[name].callers));
export const takes = (name, field) => field in methods[name].params.shape;

/** Calls a method as an app server. */
export const asServer = (admin, name, params) => {
  const [area, verb] = name.split('.');
  return admin[area][verb](params);
};

/** Resolves with `ok` if the call succeeds, and otherwise with its error code. */
export const outcomeOf = (attempt) =>
  attempt.then(
    () => 'ok',
    (error) => error.code ?? error.message,
  );

/**
 * Gives two users a group with a channel and a member set, a restricted room and a private chat, and gives the first a
 * file. The deployment needs a push provider named `main`. `tag` is appended to the ids, so that one broker can hold
 * several fixtures.
 */
export async function seedFixture(deployment, tag = '') {
  const { admin } = deployment;
  const [user, friend, group, room] = ['alice', 'bob', 'team', 'lobby'].map((name) => name + tag);
  const members = [user, friend];
  await admin.groups.create({ group, members, name: SECRET });
  await admin.channels.create({ group, channel: 'design', type: 'private', members });
  await admin.sets.add({ group, set: 'leads', members });
  await admin.rooms.create({ room, entry: 'allowed', storeHistory: true });
  await admin.rooms.allow({ room, users: members });
  const member = await deployment.online(user, { device: 'phone', foreground: false });
  await member.call('push.register', { provider: 'main', token: `vendor-token${tag}` });
  await member.call('rooms.join', { room });
  const { file, url } = await member.call('files.create', { sizeBytes: 5, name: SECRET });
  await fetch((deployment.url ?? deployment.broker.url) + url, { method: 'PUT', body: 'bytes' });

  const exchangeMessages = async (conversation, theirName = conversation) => {
    const { seq, id } = await member.say(conversation, SECRET);
    const reply = { as: friend, conversation: theirName, type: 'text', body: { text: SECRET } };
    const replied = await admin.messages.send(reply);
    await member.next('message', (message) => message.id === replied.id);
    return { conversation, seq: seq || 1, id, replySeq: replied.seq };
  };
  const conversations = await Promise.all([
    exchangeMessages(`group:${group}`),
    exchangeMessages(`group:${group}/design`),
    exchangeMessages(`user:${friend}`, `user:${user}`),
    exchangeMessages(`room:${room}`),
  ]);
  const token = await sign({ sub: user });
  return { member, conversations, values: valuesFor({ user, friend, group, room, file, token }) };
}

/** Returns candidate values by field name. `sampleFor` uses the first candidate that the field's schema accepts. */
function valuesFor({ user, friend, group, room, file, token }) {
  const content = { type: 'text', body: '{"text":"hello"}' };
  const today = new Date().toISOString().slice(0, 10);
  return {
    ...Object.fromEntries(Object.entries({ ...content, user, group, room, file, token }).map(([k, v]) => [k, [v]])),
    account: ['billing'],
    active: [true],
    after: [0],
    audience: [{ users: [user] }],
    campaign: ['spring'],
    channel: ['design'],
    contacts: [[friend]],
    conversation: [`group:${group}`],
    device: ['phone'],
    from: [friend, 0, today],
    groups: [[group]],
    members: [[friend]],
    messages: [[{ ...content, as: user, conversation: `group:${group}` }], [{ ...content, from: user, sentAt: 1 }]],
    name: ['backend'],
    overlapMs: [0],
    provider: ['main'],
    publicKey: [Buffer.from(x, 'base64url').toString('base64')],
    reaction: ['+1'],
    reason: ['spam'],
    report: ['none'],
    seq: [1],
    set: ['leads', { topic: 'news' }],
    sizeBytes: [5],
    text: ['hello'],
    to: [[user], Date.now(), today],
    users: [[user]],
    words: [['spam']],
  };
}

/** The optional fields without which a method would do nothing or be refused. */
const EXTRA_FIELDS = {
  'campaigns.create': ['type', 'body'],
  'data.export': ['user'],
  'devices.signOut': ['device'],
  'messages.extend': ['set'],
  'messages.recall': ['seq'],
  'messages.report': ['seq'],
  'messages.takeDown': ['seq', 'user'],
  'rooms.setAttributes': ['set'],
};

/**
 * Returns valid params for a method, or throws if a required field has no value here. Bodies are JSON text, as the
 * schemas expect.
 */
export function sampleFor(name, values) {
  const fields = Object.entries(methods[name].params.shape);
  const needed = fields.filter(
    ([field, schema]) => !schema.safeParse(undefined).success || EXTRA_FIELDS[name]?.includes(field),
  );
  const pick = ([field, schema]) => {
    const value = [...(values[field] ?? []), ...(schema.options ?? [])].find((it) => schema.safeParse(it).success);
    if (value === undefined) throw new Error(`no value for ${field} of ${name}: add one to test/support/samples.ts`);
    return [field, value];
  };
  return Object.fromEntries(needed.map(pick));
}
