import { nameOf, RECALLED } from './history.js';

/**
 * Checks what one device received against the result of `checkLog`. Returns the first delivery that the device still
 * awaits, as a violation to report if it never arrives. A retired device, or a user who has been removed, awaits
 * nothing.
 */
export function checkView(history, { device, chat, messages, contents, lastSeq }, log) {
  if (!device.firstLogin) return undefined;
  const { user } = device;
  let awaited;
  const lacks = (seq, kind, what) => {
    const violation = [kind, `${device.id}, which got as far as ${lastSeq}, lacks ${what} at ${seq}`];
    if (seq <= lastSeq) history.report(...violation);
    else awaited ??= violation;
  };
  const checkMember = (send) => {
    if (send.members && !send.members.possible.includes(user))
      history.report('outsider', `${device.id} got ${nameOf(send)}`);
  };
  // A new device starts at the cursors of its user's other devices, and those cursors skip their own sends.
  const reached = device.firstLogin.reached.get(chat);
  const mayPrecedeFirstLogin = (send) =>
    send.seq <= reached || (send.device.user === user && send.began < device.firstLogin.at);
  const checkContent = (send) => {
    const last = send.amendments && log.amended.get(send);
    if (!last || contents.get(send) === last.content) return;
    const kind = last.content === RECALLED ? 'recall' : 'edit';
    lacks(last.seq, kind, `the ${kind} of ${nameOf(send)}`);
  };

  let next = 0;
  const startSeq = Math.min(reached, messages[0]?.seq ?? Infinity);
  for (let i = firstIndexFrom(log.sends, startSeq); i < log.sends.length; i++) {
    const send = log.sends[i];
    if (awaited && send.seq > lastSeq) break;
    if (messages[next] === send) {
      next++;
      if (send.device === device) history.report('repeated', `${nameOf(send)} came back to its sender`);
      checkMember(send);
      checkContent(send);
    } else if (send.device === device) checkContent(send);
    else if (send.members.certain.includes(user) && (next > 0 || !mayPrecedeFirstLogin(send))) {
      lacks(send.seq, 'missing', nameOf(send));
    }
  }
  for (const send of contents.keys()) checkMember(send);
  if (next < messages.length) history.report('order', `${device.id} got ${nameOf(messages[next])} out of its place`);
  return device.isRetired || !log.members.includes(user) ? undefined : awaited;
}

/** The index of the first send whose seq is at least `seq`. */
function firstIndexFrom(sends, seq) {
  let [low, high] = [0, sends.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sends[middle].seq < seq) low = middle + 1;
    else high = middle;
  }
  return low;
}
