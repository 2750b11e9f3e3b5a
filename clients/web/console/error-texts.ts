import type { ErrorInfo } from 'holdline/admin';
import type { Wording } from '../shared/error-wording.js';
import { formatNumber } from './format.js';

const ID_ADVICE = 'It must not be empty or very long, and may hold no control characters.';
const SESSION_ENDED = "That user's session has ended. Reload the view to see their devices as they are now.";
const BUSY = 'The broker is busy. Try again in a moment.';
const MAY_HAVE_RUN = 'If you were changing something, check whether it took effect before you try again.';

/** What to say of an invalid value, by the first part of the path of its param. */
const INVALID_FIELDS: Record<string, string> = {
  user: `That is not a valid user id. ${ID_ADVICE}`,
  as: `That is not a valid user id. ${ID_ADVICE}`,
  group: `That is not a valid group id. ${ID_ADVICE}`,
  room: `That is not a valid room id. ${ID_ADVICE}`,
  account: `That is not a valid account. ${ID_ADVICE}`,
  members: 'The list of members is empty or too long, or has an id that is not valid. Correct it and try again.',
  users: 'The list of users is empty or too long, or has an id that is not valid. Correct it and try again.',
  to: 'The list of recipients is empty or too long, or has one that is not valid. Correct it and try again.',
  conversation: 'That is not a valid conversation. Check its kind and its id.',
  seq: 'The number of a message must be a whole number, from 1.',
  audience: 'The audience is not valid. Check its tags, languages, regions and expression.',
  push: 'The title or the text is missing, or too long for a notification. Correct it and try again.',
  text: 'The text is empty or too long. Correct it and try again.',
  resolution: 'The note is too long. Shorten it and try again.',
  startAt: 'The start is not a valid time. Choose it again.',
  durationMs: 'That length of time is not valid. Choose another.',
  set: `That is not a valid name for a set. ${ID_ADVICE}`,
  messagesPerSecond: '“Messages a second” is out of range. Give a number above 0, or leave it empty.',
};

function describeInvalid({ field = '' }: ErrorInfo): string {
  const [name = '', index] = field.split('.');
  if (name !== 'words')
    return INVALID_FIELDS[name] ?? 'A value was not accepted. Check what you entered and try again.';
  return index === undefined
    ? 'The list of words is empty or too long. Correct it and try again.'
    : `Entry ${Number(index) + 1} cannot be listed: it is too long, or has no visible character. Nothing was changed.`;
}

export const errorTexts: Wording = {
  codes: {
    invalid: describeInvalid,
    unknown_method: 'The console and the broker are of different versions. Reload the page.',
    unauthorized: 'The broker does not know this API key. Sign in with another.',
    token_expired: 'That link or token has expired. Reload the view to get a new one.',
    token_revoked: 'That user is being erased, or their tokens have been revoked.',
    banned: 'That user is banned. Lift the ban first.',
    kicked: SESSION_ENDED,
    replaced: SESSION_ENDED,
    signed_out: SESSION_ENDED,
    forbidden: 'Not allowed: the rules of this broker or conversation do not permit that.',
    blocked: 'The recipient takes no messages from that user.',
    muted: 'That user is muted. Unmute them first.',
    content_refused: "The word list or the app's own check has refused this text. Reword it and try again.",
    not_member: 'That user is not a member, or has left since. Check the id, and reload the view.',
    not_found: 'That does not exist, or has been removed since. Check the id, and reload the view.',
    already_exists: 'One with that id exists already. Choose another id.',
    limit_reached: ({ limit }) =>
      `That would pass ${limit === undefined ? 'a limit' : `the limit of ${formatNumber(limit)}`}. Remove some first.`,
    key_conflict: 'An earlier attempt, with other content, has already gone through. Reload the page to start afresh.',
    epoch_changed: 'The broker has been restored from a backup since this view was loaded. Reload the page.',
    too_large: 'This is too large to send. Shorten it, or send it in parts.',
    out_of_order: 'An earlier message has to be sent first. Try again in a moment.',
    rate_limited: 'The broker is getting too many requests. Wait a moment and try again.',
    busy: BUSY,
    unavailable: `The broker cannot be reached. Check your connection, and that it is running. ${MAY_HAVE_RUN}`,
    data_damaged: 'Some stored data is damaged. Run holdline check on the broker to see which.',
    storage_full: "The broker's disk is nearly full. Free some space, and try again.",
    internal: 'The broker failed. Its log has the cause.',
    timeout: `The broker did not answer in time. ${MAY_HAVE_RUN}`,
    slow_consumer: BUSY,
    shutdown: 'The broker is stopping. Try again when it is back.',
    closed: `The connection closed before the answer came. ${MAY_HAVE_RUN}`,
    cancelled: 'This was cancelled.',
    expired: `This waited too long to be sent. ${MAY_HAVE_RUN}`,
    key_mismatch: 'The broker is not the one that was expected. Check its address.',
  },
  reasons: {
    start_passed: 'The start is so long ago that the campaign would have expired. Choose a later one.',
    start_too_far: 'The start is over a year away. Choose an earlier one.',
    key_scope: 'Not allowed: this API key can only read. Sign in with one of scope “all”.',
    no_group: 'There is no group with this id. Check its spelling and its capitals.',
    no_channel: 'The group has no channel with this id. Check its spelling and its capitals.',
    no_room: 'There is no room with this id. Check its spelling and its capitals.',
    no_message: 'That message does not exist, or is no longer kept.',
    recalled: 'That message has been recalled already.',
    no_file: 'That file is no longer kept.',
    no_device: 'That device is no longer signed in. Reload the view.',
    no_report: 'That report is no longer kept. Reload the view.',
    no_campaign: 'That campaign does not exist, or is no longer kept. Choose one from the list.',
    no_node: 'That node is not running. Choose another.',
    no_push_record: 'There is no record of a push of that message to this device. It may be too old.',
  },
};
