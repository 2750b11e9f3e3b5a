import { contentOf, nameOf, RECALLED, textOf } from './history.js';
import { Roster } from './roster.js';
import { ROOM } from './topology.js';

/**
 * Checks a conversation's log against the history. The log is trusted only for what the history leaves open: the order
 * of operations that overlapped, and whether an unanswered one took effect. Returns the `sends` in log order, the
 * `amended` ones with their content and the seq of their last update, and the `members` at the end.
 */
export async function checkLog(history, pages, chat) {
  const changes = history.changesOf(chat);
  const roster = new Roster(chat, changes);
  const sends = [];
  const amended = new Map();
  const lastKeys = new Map();
  let changesMade = 0;
  let lastSeq = 0;
  let skippedSeqs = 0;
  let latestStart = 0;

  const checkTime = (action, seq) => {
    if (action.ended < latestStart) {
      history.report('order', `${seq} in ${chat.name} was answered before an earlier entry was asked for`);
    }
    latestStart = Math.max(latestStart, action.began);
  };

  const take = {
    message(message) {
      const send = history.identify(message, chat, 'the log');
      if (!send) return;
      if (send.members) return history.report('doubled', `${nameOf(send)} is at ${send.seq} and at ${message.seq}`);
      send.members = roster.between(changesMade, changesMade);
      sends.push(send);
      checkTime(send, message.seq);
      if (send.state === 'refused') history.report('refusal', `${nameOf(send)} was refused, yet is stored`);
      if (send.key < lastKeys.get(send.device)) history.report('order', `${nameOf(send)} lies behind a later one`);
      lastKeys.set(send.device, send.key);
      if (send.amendments) checkContent(history, send, contentOf(message));
      if (contentOf(message) !== textOf(send)) amended.set(send, { content: contentOf(message) });
    },
    update({ seq, message }) {
      const found = amended.get(history.identify(message, chat, 'the log'));
      if (found && !found.seq && found.content === contentOf(message)) found.seq = seq;
      else history.report('invented', `the update at ${seq} in ${chat.name} is ${JSON.stringify(message)}`);
    },
    group({ seq, change, users }) {
      // A group's first entry may announce its channel.
      if (seq === 1 && change === 'channels') return;
      const due = changes[changesMade];
      if (!due || change !== (due.isIn ? 'added' : 'removed') || String(users) !== due.user) {
        return history.report('membership', `${seq} in ${chat.name} is ${change} ${users}, not ${JSON.stringify(due)}`);
      }
      checkTime(due, seq);
      changesMade++;
    },
  };

  for await (const events of pages) {
    for (const { event, params } of events) {
      if (params.seq <= lastSeq) history.report('order', `${params.seq} follows ${lastSeq} in ${chat.name}`);
      skippedSeqs += params.seq - lastSeq - 1;
      lastSeq = params.seq;
      take[event](params);
    }
  }
  checkUpdates(history, chat, amended, skippedSeqs);
  if (chat.channel) placeAmongChanges(sends, changes, roster);
  else if (changes[changesMade])
    history.report('membership', `${chat.name} lacks ${JSON.stringify(changes[changesMade])}`);
  for (const send of sends) {
    if (!send.members.possible.includes(send.device.user))
      history.report('outsider', `${nameOf(send)} was taken from a non-member`);
  }
  return { sends, amended, members: roster.atEnd };
}

/** Checks that no answered amendment is later than the one that the message shows. A recall is the last in any case. */
function checkContent(history, send, content) {
  if (content === RECALLED) return;
  const shownBy = send.amendments.find((made) => made.content === content)?.ended ?? 0;
  const lost = send.amendments.find(
    (made) => made.ended < Infinity && (made.content === RECALLED || made.began > shownBy),
  );
  if (lost) history.report('lost', `${nameOf(send)} is "${content}", although "${lost.content}" was answered`);
}

/**
 * A log shows only the last update of a message, so it skips one seq for each earlier amendment that took effect. It may
 * skip no others.
 */
function checkUpdates(history, chat, amended, skippedSeqs) {
  let [least, most] = [0, 0];
  for (const [send, { content, seq }] of amended) {
    if (!seq) history.report('lost', `the update for ${nameOf(send)}`);
    const earlier = send.amendments.filter((made) => made.content !== content && !made.isRefused);
    least += earlier.filter(({ ended }) => ended < Infinity).length;
    most += earlier.length;
  }
  if (skippedSeqs < least || skippedSeqs > most) {
    history.report('hole', `${chat.name} skips ${skippedSeqs} seqs, and has ${least} to ${most} replaced updates`);
  }
}

/**
 * Sets the members for each send of a channel, whose log has no entries for their changes. A message was stored after
 * every earlier one began, and before any later one ended.
 */
function placeAmongChanges(sends, changes, roster) {
  const mostMade = new Uint32Array(sends.length);
  for (let [i, most] = [sends.length - 1, changes.length]; i >= 0; i--) {
    while (changes[most - 1]?.began > sends[i].ended) most--;
    mostMade[i] = most;
  }
  let least = 0;
  for (const [i, send] of sends.entries()) {
    while (changes[least]?.ended < send.began) least++;
    send.members = roster.between(Math.min(least, mostMade[i]), mostMade[i]);
  }
}

/**
 * Reports the sends that are missing from the logs. Call it after `checkLog` has run on every conversation. A send that
 * was never answered must still be in the log if any device received it.
 */
export function checkLosses(history) {
  for (const send of history.sends) {
    if (send.seq !== undefined && !send.members && send.chat !== ROOM)
      history.report('lost', `${nameOf(send)}, which had seq ${send.seq}`);
  }
}
