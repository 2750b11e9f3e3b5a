import type { Message } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { useChat } from './context.js';
import { bodyFieldOf, kindOf, summaryOf } from './format.js';
import { isForInputMethod } from './input-method.js';
import { loadDraft, saveDraft } from './stored-user.js';
import { Uploads, useUploads } from './uploads.js';

/** How often to repeat the typing indicator. By default the broker clears it after 6 s without an update. */
const TYPING_EVERY_MS = 3000;

/** The message that the composer is replying to or editing. */
export interface ComposerMode {
  action: 'reply' | 'edit';
  message: Message;
}

interface Props {
  conversation: string;
  mode: ComposerMode | undefined;
  onDone(): void;
}

export function Composer({ conversation, mode, onDone }: Props): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const field = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const typedAt = useRef(0);
  const { uploads, start } = useUploads(conversation);

  const isEditing = mode?.action === 'edit';

  useEffect(() => {
    const area = field.current as HTMLTextAreaElement;
    area.value = (isEditing ? bodyFieldOf(mode.message, 'text') : loadDraft(messenger.user, conversation)) ?? '';
    // Do not focus on a touch screen merely because a conversation opened: the keyboard would cover the messages.
    if (mode || matchMedia('(hover: hover)').matches) area.focus();
  }, [mode]);

  const onInput = (text: string): void => {
    if (isEditing) return;
    saveDraft(messenger.user, conversation, text);
    const active = text !== '';
    if (messenger.status.snapshot().state !== 'connected' || (active && Date.now() - typedAt.current < TYPING_EVERY_MS))
      return;
    typedAt.current = active ? Date.now() : 0;
    messenger.api.typing.set({ conversation, active }).catch(() => {});
  };

  const saveEdit = async (seq: number, text: string): Promise<void> => {
    // Edits do not go through the outbox, so one made offline would wait with nothing on screen to show it.
    if (messenger.status.snapshot().state !== 'connected') throw new Error('Editing needs a connection.');
    onDone();
    await messenger.api.messages.edit({ conversation, seq, body: { text } });
  };

  const submit = (event: Event): void => {
    event.preventDefault();
    const area = field.current as HTMLTextAreaElement;
    const text = area.value.trim();
    if (text === '') return;
    const { seq, id } = mode?.message ?? {};
    if (isEditing) {
      reportErrors(saveEdit(seq as number, text));
      return;
    }
    const replyTo = kindOf(conversation) === 'room' ? id : seq;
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
    for (const file of files ?? []) start(file);
    (picker.current as HTMLInputElement).value = '';
  };

  return (
    <form class="composer" onSubmit={submit}>
      <Uploads uploads={uploads} />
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
