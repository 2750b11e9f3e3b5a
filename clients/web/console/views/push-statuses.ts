import type { PushOutcome, PushStatus } from 'holdline/admin';
import type { Tone } from '../parts/card.js';

type Reason = [name: string, tone: Tone, meaning: string];

const STATUSES: Record<PushStatus, Reason> = {
  accepted: ['Accepted', 'good', 'The vendor has taken it. If it did not show, check the settings of the device.'],
  waiting: ['Waiting', 'plain', 'The push waits a moment, in case the device gets the message over its socket.'],
  held: ['Held', 'plain', 'The user has quiet hours, and the push goes when they end.'],
  retrying: ['Retrying', 'bad', 'The last attempt failed, and there will be another.'],
  delivered: ['Not needed', 'good', 'The app was open, and got the message before the push left.'],
  read: ['Already read', 'good', 'The user read or deleted the message before the push left.'],
  collapsed: ['Collapsed', 'plain', 'The push of a later message in this conversation went in its place.'],
  muted: ['Muted', 'plain', 'A notification level stopped it.'],
  quiet_hours: ['Quiet hours', 'plain', 'It came during quiet hours, in which this user has pushes dropped.'],
  recalled: ['Recalled', 'plain', 'The message was recalled before the push left.'],
  expired: ['Expired', 'bad', 'Its lifetime ended before the push could leave.'],
  retries_exhausted: ['Out of retries', 'bad', 'Its lifetime ended while the vendor was failing or asking to wait.'],
  provider_removed: ['Provider removed', 'bad', "The provider of the device's token is no longer in the settings."],
  banned: ['Banned', 'plain', 'A ban was in force when the push was due.'],
  blocked: ['Blocked', 'plain', 'The user had blocked the sender by the time that the push was due.'],
  failed: ['Failed', 'bad', 'The vendor refused the push for good, or it was too large to send.'],
  token_dead: ['Dead token', 'bad', 'The vendor called the token dead. The app must register a new one.'],
  no_token: ['No token', 'bad', 'No push token was registered when the message was sent.'],
  not_wanted: ['No push asked for', 'plain', 'The message was sent without a push, or is of a kind that has none.'],
  not_recipient: ['Not a recipient', 'plain', 'The message is not for this user, or is their own.'],
  unknown: [
    'Unknown',
    'plain',
    'The broker has no record of a push. The record is too old to be kept, or push was not set up when the message was sent.',
  ],
};

const DELAYS: Record<NonNullable<PushOutcome['delayedBy']>, Reason> = {
  vendor: [
    'Vendor was failing',
    'bad',
    'The push could not be sent, and was dropped once the user had opened the app.',
  ],
  queue: ['Stuck in the queue', 'bad', 'The push was overdue, and was dropped once the user had opened the app.'],
  quiet_hours: [
    'Held in quiet hours',
    'plain',
    'The user opened the app before the quiet hours ended, so the push was dropped.',
  ],
};

/** What an operator is told of a push. If the user got to the message first, that is what had held the push up. */
export const reasonOf = ({ status, delayedBy }: Pick<PushOutcome, 'status' | 'delayedBy'>): Reason =>
  delayedBy ? DELAYS[delayedBy] : STATUSES[status];
