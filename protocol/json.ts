import { checkBodySize, hasBodyText } from './bodies.js';
import { HoldlineError, messageOf } from './errors.js';
import { MAX_BODY_DEPTH } from './limits.js';

/** Serialises `value` as JSON. The body of each message is already JSON text, so it is embedded without quoting. */
export function stringifyWithBodies(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (Array.isArray(value)) return `[${value.map(stringifyWithBodies).join(',')}]`;
  const isMessage = hasBodyText(value);
  const members: string[] = [];
  for (const [key, item] of Object.entries(value)) {
    if (item === undefined) continue;
    // Push options hold the sender's own JSON, in which an object may look like a message.
    const json = isMessage && key === 'body' ? item : key === 'push' ? JSON.stringify(item) : stringifyWithBodies(item);
    members.push(`${JSON.stringify(key)}:${json}`);
  }
  return `{${members.join(',')}}`;
}

/**
 * Parses a request, but keeps the `body` of each object at `paramsDepth` as JSON text. The outermost value is at depth
 * 1.
 */
export function parseKeepingBodies(text: string, paramsDepth: number): unknown {
  const value = parse(text, 'the request');
  let quoted = '';
  let copied = 0;
  forEachMember(text, ({ depth, key, start, end }) => {
    if (depth !== paramsDepth || key !== 'body') return;
    quoted += text.slice(copied, start) + JSON.stringify(text.slice(start, end).trim());
    copied = end;
  });
  return copied === 0 ? value : JSON.parse(quoted + text.slice(copied));
}

/** An object of one string with no escapes, as most bodies are. Matching this is several times as fast as parsing. */
const ONE_PLAIN_STRING = /^\{"\w+":"[ !#-[\]-\uffff]*"\}$/;

/** Throws unless `text` is one JSON value that every parser reads in the same way. */
export function checkBody(text: string): void {
  checkBodySize(text);
  if (!text.isWellFormed()) throw new HoldlineError('invalid', 'body: it is not well-formed Unicode');
  if (ONE_PLAIN_STRING.test(text)) return;
  const keys = countKeys(parse(text, 'body'), 1);
  // Every object member has a colon. If the text has no more colons than the parsed value has keys, no key is
  // duplicated, and the slower scan can be skipped.
  let members = 0;
  for (let at = text.indexOf(':'); at >= 0 && members <= keys; at = text.indexOf(':', at + 1)) members++;
  if (members === keys) return;
  members = 0;
  forEachMember(text, () => members++);
  if (members > keys) throw new HoldlineError('invalid', 'body: a key stands twice in one object');
}

function countKeys(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (depth > MAX_BODY_DEPTH) throw new HoldlineError('invalid', `body: it nests more than ${MAX_BODY_DEPTH} deep`);
  let keys = 0;
  if (Array.isArray(value)) for (const item of value) keys += countKeys(item, depth + 1);
  else for (const key in value) keys += 1 + countKeys((value as Record<string, unknown>)[key], depth + 1);
  return keys;
}

function parse(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new HoldlineError('invalid', `${what}: not one JSON value: ${messageOf(error)}`);
  }
}

/** A member of a JSON object: its key, and where its value starts and ends in the text. */
interface Member {
  depth: number;
  key: string;
  start: number;
  end: number;
}

/** Calls `visit` for each object member in `text`, at the point where its value ends. The text must be valid JSON. */
function forEachMember(text: string, visit: (member: Readonly<Member>) => void): void {
  const open: Member[] = [];
  let stringStart = 0;
  let stringEnd = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') {
      stringStart = at;
      for (at++; text[at] !== '"'; at++) if (text[at] === '\\') at++;
      stringEnd = at;
    } else if (char === '{' || char === '[') {
      open.push({ depth: open.length + 1, key: '', start: 0, end: 0 });
    } else if (char === ':') {
      const member = open.at(-1) as Member;
      const key = text.slice(stringStart + 1, stringEnd);
      member.key = key.includes('\\') ? JSON.parse(`"${key}"`) : key;
      member.start = at + 1;
    } else if (char === ',' || char === '}' || char === ']') {
      const member = (char === ',' ? open.at(-1) : open.pop()) as Member;
      member.end = at;
      if (member.start > 0) visit(member);
    }
  }
}
