import type { Message, OutboxEntry, OutgoingFile } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useChat, useView } from './context.js';
import { bodyFieldOf, errorMessageOf, summaryOf } from './format.js';

/** With a connection, a change is shown only once it has waited this long, so that a quick one moves nothing. */
const SLOW_MS = 1000;

type ChangeEntry = Exclude<OutboxEntry, { action: 'send' }>;

interface Props {
  conversation: string;
  /** The key of the refused edit whose text is in the composer. */
  reopenedKey?: string;
  /** Puts the text of a refused edit into the composer, if there is one. */
  onReopen?(message: Message, text: string, key: string): void;
}

/** Lists a conversation's uploads, and its changes that are waiting or have failed. Sends show in the timeline. */
export function OutboxStrips(props: Props): JSX.Element {
  const entries = useView(useChat().messenger.outbox).filter(({ conversation }) => conversation === props.conversation);
  return (
    <div class="waiting">
      {entries.map((entry) => {
        if (entry.action !== 'send') return <ChangeStrip key={entry.key} entry={entry} {...props} />;
        const { key, upload, status } = entry;
        return upload && status === 'sending' && <UploadStrip key={key} entryKey={key} upload={upload} />;
      })}
    </div>
  );
}

function UploadStrip({ entryKey, upload }: { entryKey: string; upload: OutgoingFile }): JSX.Element {
  return (
    <p class="strip">
      <bdi>{upload.name}</bdi>
      <progress value={upload.receivedBytes / (upload.sizeBytes || 1)} aria-label="Upload" />
      <DiscardButton entryKey={entryKey} label="Cancel" />
    </p>
  );
}

function ChangeStrip({
  entry,
  conversation,
  reopenedKey,
  onReopen,
}: Props & { entry: ChangeEntry }): JSX.Element | null {
  const { messenger, reportErrors } = useChat();
  const { state } = useView(messenger.status);
  const { items } = useView(messenger.timeline(conversation));
  const [isSlow, setSlow] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setSlow(true), entry.queuedAt + SLOW_MS - Date.now());
    return () => clearTimeout(timer);
  }, []);

  const { key, target, status, error } = entry;
  const message = items.find((item) => item.message.id === target.id && !item.message.recalled)?.message;
  if (status === 'sending') {
    if (state === 'connected' && !isSlow) return null;
    return (
      <p class="strip" role="status">
        <bdi>Waiting to {intentOf(entry, message)}</bdi>
        <DiscardButton entryKey={key} label="Cancel" />
      </p>
    );
  }
  const isReopened = key === reopenedKey;
  return (
    <p class="strip refused" role="alert">
      <span>
        Could not {isReopened ? 'save your edit' : intentOf(entry, message)}.{' '}
        <span class="error">{errorMessageOf(error)}</span>
      </span>
      {!isReopened && (
        <>
          {entry.action === 'edit' && message && onReopen && (
            <button
              type="button"
              class="quiet"
              onClick={() => onReopen(message, bodyFieldOf(entry, 'text') ?? '', key)}
            >
              Edit
            </button>
          )}
          <button type="button" class="quiet" onClick={() => reportErrors(messenger.retry(key))}>
            Retry
          </button>
          <DiscardButton entryKey={key} label="Discard" />
        </>
      )}
    </p>
  );
}

function DiscardButton({ entryKey, label }: { entryKey: string; label: string }): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const discard = async (): Promise<void> => {
    if (!(await messenger.discard(entryKey))) throw new Error('It is too late to cancel: this is already on its way.');
  };
  return (
    <button type="button" class="quiet" onClick={() => reportErrors(discard())}>
      {label}
    </button>
  );
}

/** Says what a change is to do, in words that can follow "Waiting to" and "Could not". */
function intentOf(entry: ChangeEntry, message: Message | undefined): string {
  const quote = message ? `“${summaryOf(message).slice(0, 60)}”` : 'a message';
  if (entry.action === 'recall') return `recall ${quote}`;
  if (entry.action === 'edit') return `save the edit “${bodyFieldOf(entry, 'text')}”`;
  return entry.action === 'unreact'
    ? `take ${entry.reaction} off ${quote}`
    : `react with ${entry.reaction} to ${quote}`;
}
