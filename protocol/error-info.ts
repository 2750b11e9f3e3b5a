/** Every reason that an error can give, with the code that it narrows down. */
export const errorReasons = {
  start_passed: ['invalid', 'The campaign would have expired already.'],
  start_too_far: ['invalid', 'The campaign would start in over a year.'],
  key_scope: ['forbidden', 'The scope of the API key does not cover the method.'],
  too_late: ['forbidden', 'The time for a recall has passed. `limit` is that time, in milliseconds.'],
  not_sender: ['forbidden', 'Somebody else, or the app server, sent the message.'],
  contacts_only: ['forbidden', 'Only the contacts of the other party can write first.'],
  read_only: ['forbidden', 'Users cannot write in this conversation.'],
  not_admitted: ['forbidden', 'The room does not let this user in.'],
  mention_everyone: ['forbidden', 'The user may not mention everyone here.'],
  channel_private: ['forbidden', 'The message was sent before its channel became private, and can only be recalled.'],
  room_ban: ['banned', 'The ban is from this room only.'],
  everyone_muted: ['muted', 'The whole group or room is muted.'],
  listed_word: ['content_refused', 'The content has a word from the word list.'],
  app_refused: ['content_refused', 'The before-send hook has refused it. `text` is the reason that it gave, if any.'],
  unchecked: ['content_refused', 'The before-send hook has failed.'],
  no_group: ['not_found', 'There is no such group.'],
  no_channel: ['not_found', 'There is no such channel.'],
  no_room: ['not_found', 'There is no such room.'],
  no_message: ['not_found', 'There is no such message, or it is no longer kept.'],
  recalled: ['not_found', 'The message has been recalled.'],
  no_file: ['not_found', 'There is no such file, or the caller cannot see it.'],
  no_device: ['not_found', 'The device is not signed in.'],
  no_report: ['not_found', 'There is no such report.'],
  no_campaign: ['not_found', 'There is no such campaign.'],
  no_node: ['not_found', 'The node is not running.'],
  no_push_record: ['not_found', 'There is no record of that push.'],
  file_quota: ['limit_reached', "The user's files would take more than `limit` bytes."],
  reaction_count: ['limit_reached', 'The message has `limit` different reactions already.'],
  open_reports: ['limit_reached', 'The user has `limit` open reports already.'],
  file_size: ['too_large', 'The file has more than `limit` bytes.'],
  no_file_storage: ['unavailable', 'The cluster has nowhere to keep files.'],
} as const;

export type ErrorReason = keyof typeof errorReasons;

/** What an app needs, besides the code, to put an error in its own words. Any of it may be absent. */
export interface ErrorInfo {
  /** Narrows the code down. A later broker may have more reasons, so fall back on the code. */
  reason?: ErrorReason;
  /** The path of the param that is at fault, such as `push.title` or `words.2`. */
  field?: string;
  /** The limit that the request has passed: a count, or bytes for a size, or milliseconds for a time. */
  limit?: number;
  /** When the mute or ban ends. It is absent if that lasts until it is lifted. */
  until?: number;
  /** The words in which the app's before-send hook has refused the content. */
  text?: string;
  /** The conversation whose entries are damaged. */
  conversation?: string;
  /** The damaged entries lie past this seq. */
  after?: number;
  /** The damaged entries lie before this seq. */
  before?: number;
}
