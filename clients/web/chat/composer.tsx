import type { Message, OutboxEntry } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { useChat, useView } from './context.js';
import { bodyFieldOf, kindOf, summaryOf } from './format.js';
import { isForInputMethod } from './input-method.js';
import { OutboxStrips } from './outbox-strips.js';
import { loadDraft, saveDraft } from './stored-user.js';

/** How often to repeat the typing indicator. By default the broker clears it after 6 s without an update. */
const TYPING_EVERY_MS = 3000;

/** The message that the composer is replying to or editing. */
export interface ComposerMode {
  action: 'reply' | 'edit';
  message: Message;
  /** An edit that was not accepted: its text, and its key if it is in the outbox. */
  refused?: { text: string; key?: string };
}

interface Props {
  conversation: string;
  mode: ComposerMode | undefined;
  onMode(mode: ComposerMode | undefined): void;
}

const isEditOf = ({ id }: Message, entry: OutboxEntry): boolean => entry.action === 'edit' && entry.target.id === id;

export function Composer({ conversation, mode, onMode }: Props): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const field = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const typedAt = useRef(0);
  /** What has been typed into an edit that is neither saved nor cancelled. */
  const unsavedEdit = useRef('');
  /** The edit that was saved last, until the user does anything else here. */
  const savedEdit = useRef<{ message: Message; text: string; key?: string } | undefined>(undefined);
  const outbox = useView(messenger.outbox);

  const isEditing = mode?.action === 'edit';
  const replyTo = mode?.action === 'reply' ? mode.message[kindOf(conversation) === 'room' ? 'id' : 'seq'] : undefined;
  const onDone = (): void => {
    unsavedEdit.current = '';
    onMode(undefined);
  };
  const reopenEdit = (message: Message, text: string, key?: string): void =>
    onMode({ action: 'edit', message, refused: { text, key } });

  /** Returns the text that an edit starts from. An edit that still waits in the outbox is newer than its message. */
  const textToEdit = ({ message, refused }: ComposerMode): string => {
    const waiting = outbox.findLast((entry) => isEditOf(message, entry) && entry.status === 'sending');
    return refused?.text ?? bodyFieldOf(waiting?.action === 'edit' ? waiting : message, 'text') ?? '';
  };
  /** Adds the text of an unsaved edit to the draft, when the user leaves the chat or its message is recalled. */
  const keepUnsavedEdit = (): void => {
    if (!unsavedEdit.current) return;
    const draft = [loadDraft(messenger.user, conversation), unsavedEdit.current].filter(Boolean).join('\n');
    saveDraft(messenger.user, conversation, draft);
    unsavedEdit.current = '';
  };

  useEffect(() => {
    const area = field.current as HTMLTextAreaElement;
    area.value = isEditing ? textToEdit(mode) : loadDraft(messenger.user, conversation);
    // Do not focus on a touch screen merely because a conversation opened: the keyboard would cover the messages.
    if (mode || matchMedia('(hover: hover)').matches) area.focus();
    addEventListener('pagehide', keepUnsavedEdit);
    return () => {
      removeEventListener('pagehide', keepUnsavedEdit);
      keepUnsavedEdit();
    };
  }, [mode]);

  useEffect(() => {
    const edit = savedEdit.current;
    if (!edit || !outbox.some(({ key, status }) => key === edit.key && status === 'failed')) return;
    savedEdit.current = undefined;
    if (!mode) reopenEdit(edit.message, edit.text, edit.key);
  }, [outbox]);

  const onInput = (text: string): void => {
    savedEdit.current = undefined;
    if (isEditing) {
      unsavedEdit.current = text;
      return;
    }
    saveDraft(messenger.user, conversation, text);
    const active = text !== '';
    if (messenger.status.snapshot().state !== 'connected' || (active && Date.now() - typedAt.current < TYPING_EVERY_MS))
      return;
    typedAt.current = active ? Date.now() : 0;
    messenger.api.typing.set({ conversation, active }).catch(() => {});
  };

  const saveEdit = async (message: Message, text: string): Promise<void> => {
    const edit: typeof savedEdit.current = { message, text };
    savedEdit.current = edit;
    onDone();
    edit.key = await messenger.edit(message, { body: { text } }).catch((error) => {
      reopenEdit(message, text);
      throw error;
    });
    // The new edit replaces the message's refused ones, since retrying one of those would undo it.
    for (const entry of outbox) {
      if (isEditOf(message, entry) && entry.status === 'failed') await messenger.discard(entry.key);
    }
  };

  const submit = (event: Event): void => {
    event.preventDefault();
    const area = field.current as HTMLTextAreaElement;
    const text = area.value.trim();
    if (text === '') return;
    if (isEditing) {
      reportErrors(saveEdit(mode.message, text));
      return;
    }
    const restoreText = (error: unknown): never => {
      area.value ||= text;
      throw error;
    };
    reportErrors(messenger.send({ conversation, type: 'text', body: { text }, replyTo }).catch(restoreText));
    area.value = '';
    typedAt.current = 0;
    saveDraft(messenger.user, conversation, '');
    onDone();
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    if (isForInputMethod(event)) return;
    if (event.key === 'Enter' && !event.shiftKey) submit(event);
    if (event.key === 'Escape') onDone();
  };

  const attach = (files: FileList | null | undefined): void => {
    if (!files?.length) return;
    for (const file of files) {
      const type = file.type.startsWith('image/') ? 'image' : 'file';
      reportErrors(messenger.sendFile({ conversation, type, body: { name: file.name }, replyTo }, file));
    }
    if (replyTo !== undefined) onDone();
    (picker.current as HTMLInputElement).value = '';
  };

  return (
    <form class="composer" onSubmit={submit}>
      <OutboxStrips conversation={conversation} reopenedKey={mode?.refused?.key} onReopen={reopenEdit} />
      {mode && (
        <p class="strip">
          <bdi>
            {isEditing ? 'Editing' : `Replying to ${mode.message.from}`}: {summaryOf(mode.message).slice(0, 200)}
          </bdi>
          <button type="button" class="quiet" onClick={onDone}>
            Cancel
          </button>
        </p>
      )}
      <input ref={picker} type="file" multiple hidden onChange={(event) => attach(event.currentTarget.files)} />
      <button type="button" aria-label="Attach a file" onClick={() => picker.current?.click()}>
        +
      </button>
      <textarea
        ref={field}
        rows={1}
        dir="auto"
        aria-label="Message"
        placeholder="Write a message"
        onInput={(event) => onInput(event.currentTarget.value)}
        onKeyDown={onKeyDown}
        onPaste={(event) => attach(event.clipboardData?.files)}
      />
      <button type="submit" class="primary">
        {isEditing ? 'Save' : 'Send'}
      </button>
    </form>
  );
}
