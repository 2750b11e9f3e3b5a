const USERS = ['ann', 'ben', 'cat', 'dan', 'eve', 'fay'];

/** The user of each client host. Two users have two hosts, and so two devices at once. */
export const HOST_USERS = [...USERS, 'ann', 'dan'];

/** The users who have no host. Each has a phone that is offline throughout, and so is pushed to. */
export const OFFLINE_USERS = ['yan', 'zoe'];

/** The node that a host connects to while that node is well. In a cluster, each group has senders on every node. */
export const homeOf = (host, nodes) => host % nodes;

const group = (id, members, changing) => ({ name: `group:${id}`, group: id, members, changing });
const channel = ({ group: id }, name, members, changing) => ({
  ...group(id, members, changing),
  name: `group:${id}/${name}`,
  channel: name,
});
const privateChat = (...members) => ({ name: members.join(' and '), members, changing: [] });

const RED = group('red', ['ann', 'ben', 'cat', 'zoe'], ['ben', 'cat']);
const GREY = group('grey', ['fay', 'ann', 'ben', 'yan', 'dan', 'zoe'], []);

/**
 * The conversations that have logs. The `members` are those at the start, and the `changing` ones among them are removed
 * and added again. The first member never leaves, and so can read the whole log. A public channel `follows` the
 * membership of its group.
 */
export const CHATS = [
  RED,
  { ...channel(RED, 'public', RED.members, RED.changing), follows: RED },
  group('green', ['eve', 'dan', 'fay', 'yan'], ['dan', 'fay', 'yan']),
  group('blue', ['cat', 'ann', 'eve', 'zoe'], ['ann', 'eve']),
  GREY,
  channel(GREY, 'private', ['fay', 'ben', 'dan', 'yan'], ['ben', 'dan', 'yan']),
  privateChat('ann', 'dan'),
  privateChat('ben', 'eve'),
  privateChat('ben', 'fay'),
  privateChat('cat', 'fay'),
  privateChat('eve', 'zoe'),
];

/** The room, which every host's device joins. */
export const ROOM = { name: 'room:hall', room: 'hall' };

export const chatNamed = (name) => [...CHATS, ROOM].find((chat) => chat.name === name);

export const chatsOf = (user) => CHATS.filter(({ members }) => members.includes(user));

/** The numbers of the hosts whose users may be members of a chat. */
export const hostsIn = ({ members }) => HOST_USERS.flatMap((user, host) => (members.includes(user) ? [host] : []));

/** Returns the conversation id by which this user addresses a chat. */
export const conversationOf = ({ name, group, room, members }, user) =>
  group || room ? name : `user:${members[members[0] === user ? 1 : 0]}`;
