import type { ErrorInfo } from 'holdline/messenger';
import type { Wording } from '../shared/error-wording.js';
import { formatSize } from './size.js';

const NO_CONNECTION = 'The chat cannot be reached. Check your connection and try again.';
const BAD_NAME = 'That name cannot be used. Try a shorter one, with ordinary characters.';

const endFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const lasting = ({ until }: ErrorInfo): string =>
  until === undefined ? 'until a moderator lifts it' : `until ${endFormat.format(until)}`;

const INVALID_FIELDS: Record<string, string> = {
  user: BAD_NAME,
  users: BAD_NAME,
  room: BAD_NAME,
  conversation: BAD_NAME,
  name: 'The name of this file cannot be used. Give it a shorter one and try again.',
  body: 'This text has characters that cannot be sent. Type it again.',
  token: 'This browser cannot be given notifications. Try another browser.',
};

export const errorTexts: Wording = {
  codes: {
    invalid: ({ field = '' }) =>
      INVALID_FIELDS[field.split('.')[0] as string] ?? 'That was not accepted. Check what you entered and try again.',
    unknown_method: 'This page may be out of date. Reload it and try again.',
    unauthorized: 'This sign-in is not accepted. Ask for a new one.',
    token_expired: 'Your sign-in has expired.',
    token_revoked: 'Your sign-in has been revoked.',
    banned: (info) => `You have been banned, ${lasting(info)}.`,
    kicked: 'You were disconnected here, because you signed in on another device.',
    replaced: 'You were disconnected here, because this chat was opened in another tab.',
    signed_out: 'This device has been signed out.',
    forbidden: 'You are not allowed to do that here. Ask a moderator if you need to.',
    blocked: 'This person is not taking messages from you.',
    muted: (info) => `You are muted here, ${lasting(info)}. You can still read.`,
    content_refused: 'This is not allowed here. Reword it and try again.',
    not_member: 'You are not a member of this chat. Join it, or ask to be added.',
    not_found: 'This no longer exists, or you cannot see it.',
    already_exists: 'That name is taken. Choose another.',
    limit_reached: ({ field }) =>
      field === 'room'
        ? 'No more rooms can be opened. Leave one, or try again later.'
        : 'There is no space for another. Remove one first.',
    key_conflict: 'This got mixed up with something that you sent earlier. Send it afresh.',
    epoch_changed:
      'The chat was restored from a backup, so the message that you meant may be gone. Look for it and try again.',
    too_large: 'This is too long to send. Shorten it, or send it in parts.',
    out_of_order: 'An earlier message has to be sent first. Try again in a moment.',
    rate_limited: 'You are going too fast. Wait a moment and try again.',
    busy: 'The chat is busy just now. Try again in a moment.',
    unavailable: NO_CONNECTION,
    data_damaged: 'Some stored messages cannot be read. Tell whoever runs this chat.',
    storage_full: 'The chat has run out of space. You can still read, and try again later.',
    internal: 'Something went wrong. Try again in a moment.',
    timeout: NO_CONNECTION,
    slow_consumer: 'Your connection is too slow to keep up. Nothing is lost, so try again in a moment.',
    shutdown: 'The chat is restarting. Try again in a moment.',
    closed: 'You are disconnected. Connect again, and then try once more.',
    cancelled: 'This was cancelled.',
    expired: 'This waited too long for a connection. Check whether it has arrived before you send it again.',
    key_mismatch: 'The server is not the one that was expected, so nothing was sent. Tell whoever runs this chat.',
  },
  reasons: {
    too_late: 'It is too late to recall this message.',
    not_sender: 'You can only do that with messages that you wrote yourself.',
    contacts_only: 'This person only takes messages from their contacts. Ask them to write first.',
    read_only: 'This chat is for announcements, and takes no replies.',
    not_admitted: 'This room is not open to you. Ask a moderator to let you in.',
    mention_everyone: 'You cannot mention everyone here. Send it without that mention.',
    channel_private: 'This message is from before the channel became private, so it can only be recalled.',
    room_ban: (info) => `You are banned from this room, ${lasting(info)}.`,
    everyone_muted: (info) => `Everyone is muted here, ${lasting(info)}. You can still read.`,
    listed_word: 'This has a word that is not allowed here. Reword it and try again.',
    app_refused: ({ text }) => (text ? `This was refused: ${text}` : 'This was refused. Reword it and try again.'),
    unchecked: 'This could not be checked just now. Try again in a moment.',
    no_group: 'This group does not exist, or has ended.',
    no_channel: 'This channel does not exist, or has been removed.',
    no_room: 'There is no room of that name. Check the spelling.',
    no_message: ({ field }) =>
      field === 'replyTo'
        ? 'The message that you replied to is gone. Send yours without the reply.'
        : 'That message is no longer there.',
    recalled: 'That message has been recalled.',
    no_file: 'That file is no longer available. It has to be sent again.',
    file_quota: ({ limit = 0 }) =>
      `This file does not fit in the ${formatSize(limit)} that you have for files. Send a smaller one.`,
    reaction_count: 'This message cannot take another kind of reaction. Choose one that it has.',
    file_size: ({ limit = 0 }) => `This file is too large. Send one of up to ${formatSize(limit)}.`,
    no_file_storage: 'Files cannot be sent in this chat. Tell whoever runs it if you need them.',
  },
};
