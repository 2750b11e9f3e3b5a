import type { Message, Messenger } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useChat, useView } from './context.js';
import { bodyFieldOf } from './format.js';
import { formatSize } from './size.js';

type Link = Awaited<ReturnType<Messenger['downloadLink']>>;

const IMAGE = /^image\/(png|jpeg|gif|webp|avif)$/;

/**
 * Caches download links, so that a row which scrolls back into view has the same URL and its image is not fetched
 * again.
 */
const links = new WeakMap<Message, Map<string, Link>>();

/** One of the files that are attached to a message. */
export interface Attached {
  file: string;
  message: Message;
}

interface Download {
  link: Link | undefined;
  name: string;
  isGone: boolean;
  save(): void;
}

/** Gets a file's URL, type and size from the broker, because the sender can put anything in the body. */
export function useDownload({ file, message }: Attached): Download {
  const { messenger, reportErrors } = useChat();
  const { state } = useView(messenger.status);
  const [link, setLink] = useState(links.get(message)?.get(file));
  const [isGone, setGone] = useState(false);

  const freshLink = async (): Promise<Link> => {
    if (link && link.urlExpiresAt > Date.now() + 60_000) return link;
    const fresh = await messenger.downloadLink({ file, conversation: message.conversation, seq: message.seq });
    links.set(message, (links.get(message) ?? new Map()).set(file, fresh));
    setLink(fresh);
    return fresh;
  };
  useEffect(() => {
    if (state === 'connected') freshLink().catch((error) => setGone(error.code === 'not_found'));
  }, [file, state]);

  const name = link?.name ?? bodyFieldOf(message, 'name') ?? 'File';
  const save = async (): Promise<void> => {
    Object.assign(document.createElement('a'), {
      href: (await freshLink()).url,
      download: name,
      target: '_blank',
    }).click();
  };
  return { link, name, isGone, save: () => reportErrors(save()) };
}

export function Attachment({ onEnlarge, ...attached }: Attached & { onEnlarge(picture: Attached): void }): JSX.Element {
  const { link, name, isGone, save } = useDownload(attached);
  if (link && IMAGE.test(link.mimeType)) {
    return (
      <button type="button" class="picture" aria-haspopup="dialog" onClick={() => onEnlarge(attached)}>
        <img src={link.url} alt={name} />
      </button>
    );
  }
  return (
    <button type="button" class="file" disabled={isGone} onClick={save}>
      <bdi>{name}</bdi>
      <span class="muted">{isGone ? 'No longer available' : link && formatSize(link.sizeBytes)}</span>
    </button>
  );
}
