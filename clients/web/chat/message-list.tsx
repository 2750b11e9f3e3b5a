import type { Item, Message } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useCallback, useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Virtualizer, type VirtualizerHandle } from 'virtua';
import type { Attached } from './attachment.js';
import type { ComposerMode } from './composer.js';
import { useChat, useView } from './context.js';
import { useFollowing } from './following.js';
import { moveFocus, useKeptFocus } from './list-focus.js';
import type { Destination } from './main-view.js';
import { MessageRow } from './message.js';
import { PictureViewer } from './picture-viewer.js';

const NEAR_TOP_PX = 600;
const PAGE_SIZE = 200;

interface Props {
  destination: Destination;
  onAction(action: ComposerMode['action'], message: Message): void;
  onAtEnd(isAtEnd: boolean): void;
}

/** A virtualised list of messages. Only the rows in view are in the DOM, so a long timeline does not slow scrolling. */
export function MessageList({ destination, onAction, onAtEnd }: Props): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const timeline = messenger.timeline(destination.conversation);
  const { items, hasOlder, isLoading } = useView(timeline);
  const list = useRef<VirtualizerHandle>(null);
  const scroller = useRef<HTMLElement>(null);
  useKeptFocus(scroller);
  const following = useFollowing(scroller, list, items.length);
  const previousItems = useRef<readonly Item[]>([]);
  const [seekTarget, setSeekTarget] = useState<string | number>();
  const [highlighted, setHighlighted] = useState<string>();
  const [enlarged, setEnlarged] = useState<Attached>();
  const indexes = useMemo(
    () =>
      new Map(
        items.flatMap(
          ({ message }, i) => [[message.id, i] as const, [message.seq, i] as const] as [string | number, number][],
        ),
      ),
    [items],
  );

  useLayoutEffect(() => onAtEnd(following.isFollowing), [following.isFollowing]);
  const onScroll = (offset: number): void => {
    following.onScroll();
    if (hasOlder && !isLoading && offset < NEAR_TOP_PX) reportErrors(timeline.loadOlder(PAGE_SIZE));
  };

  // Detect older messages being added at the top, so that the list can keep the rows in view where they are.
  const isPrepending =
    previousItems.current.length > 0 &&
    items.length > previousItems.current.length &&
    items.at(-1)?.key === previousItems.current.at(-1)?.key &&
    items[0]?.key !== previousItems.current[0]?.key;
  useLayoutEffect(() => {
    const last = items.at(-1);
    if (last?.status === 'sending' && last.key !== previousItems.current.at(-1)?.key) following.follow();
    else following.onResize();
    previousItems.current = items;
  }, [items]);

  useEffect(() => setSeekTarget(destination.id), [destination]);
  useEffect(() => {
    if (seekTarget === undefined || isLoading) return;
    const index = indexes.get(seekTarget);
    if (index === undefined && hasOlder) {
      const { length } = items;
      // Give up the search if nothing older was loaded, as can happen offline.
      return reportErrors(
        timeline
          .loadOlder(PAGE_SIZE)
          .finally(() => timeline.snapshot().items.length > length || setSeekTarget(undefined)),
      );
    }
    setSeekTarget(undefined);
    if (index === undefined) return;
    setHighlighted(items[index]?.key);
    following.jumpTo(index);
  }, [seekTarget, indexes, isLoading]);

  // The larger view of a picture goes when its message is recalled or deleted.
  const showsEnlarged =
    enlarged && items[indexes.get(enlarged.message.id) ?? -1]?.message.attachments?.includes(enlarged.file);
  const stableOnAction = useCallback(onAction, []);
  return (
    <div class="timeline">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the list is one tab stop, and arrow keys move within it */}
      <section ref={scroller} class="scroller" aria-label="Messages" tabIndex={0} onKeyDown={moveFocus}>
        <div class="spacer" />
        <Virtualizer ref={list} data={items} shift={isPrepending} onScroll={onScroll} onResize={following.onResize}>
          {(item: Item, i: number) => (
            <MessageRow
              key={item.key}
              item={item}
              previous={items[i - 1]?.message}
              quoted={items[indexes.get(item.message.replyTo ?? '') ?? -1]?.message}
              isHighlighted={item.key === highlighted}
              onAction={stableOnAction}
              onSeek={setSeekTarget}
              onEnlarge={setEnlarged}
            />
          )}
        </Virtualizer>
      </section>
      {items.length === 0 && !isLoading && (
        <p class="empty muted">{hasOlder ? 'No messages on this device.' : 'No messages yet.'}</p>
      )}
      {!following.isFollowing && (
        <button type="button" class="to-end" onClick={following.follow}>
          ↓ Newest
        </button>
      )}
      {showsEnlarged && <PictureViewer picture={enlarged} onClose={() => setEnlarged(undefined)} />}
    </div>
  );
}
