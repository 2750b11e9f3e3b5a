// Written by `npm run generate` from the method table. Do not edit.

export const callers = {
  'connect': 'device',
  'ping': 'device',
  'tokens.renew': 'device',
  'tokens.issue': 'server',
  'tokens.revoke': 'server',
  'users.ban': 'server',
  'users.unban': 'server',
  'devices.list': 'user',
  'devices.signOut': 'user',
  'messages.send': 'user',
  'messages.ack': 'device',
  'messages.history': 'user',
  'messages.changes': 'user',
} as const;
