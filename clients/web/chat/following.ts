import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { VirtualizerHandle } from 'virtua';

const NEAR_END_PX = 80;
/** How long the list may take to scroll to a message. It gives no sign of a jump that needs no scrolling. */
const JUMP_MS = 200;

interface Following {
  isFollowing: boolean;
  /** Scrolls to the newest message, and follows from there. */
  follow(): void;
  jumpTo(index: number): void;
  onScroll(): void;
  /** To be called when the messages, their sizes or the size of the list have changed. */
  onResize(): void;
}

/**
 * Keeps a list at its newest message until the user scrolls or jumps up. However the end comes into view again, the
 * list follows from there.
 */
export function useFollowing(
  scroller: RefObject<HTMLElement | null>,
  list: RefObject<VirtualizerHandle | null>,
  length: number,
): Following {
  const [isFollowing, setFollowing] = useState(true);
  const now = useRef({ isFollowing, isJumping: false, offset: 0, length }).current;
  now.length = length;
  const jumpTimer = useRef<ReturnType<typeof setTimeout>>(undefined);

  const set = (isOn: boolean): void => {
    now.isFollowing = isOn;
    setFollowing(isOn);
  };
  // Measure the element itself. The list learns its new size only after the scroll event that a resize causes.
  const isNearEnd = (): boolean => {
    const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = scroller.current ?? {};
    return scrollHeight - scrollTop - clientHeight < NEAR_END_PX;
  };
  const follow = (): void => {
    set(true);
    if (now.length > 0) list.current?.scrollToIndex(now.length - 1, { align: 'end' });
  };

  const endJump = (): void => {
    now.isJumping = false;
    // A message may have arrived during the jump, so following starts with a scroll to the end.
    if (now.isFollowing || isNearEnd()) follow();
    else set(false);
  };
  useEffect(() => () => clearTimeout(jumpTimer.current), []);

  return {
    isFollowing,
    follow,
    jumpTo(index) {
      Object.assign(now, { isFollowing: false, isJumping: true });
      clearTimeout(jumpTimer.current);
      jumpTimer.current = setTimeout(endJump, JUMP_MS);
      list.current?.scrollToIndex(index, { align: 'center' });
    },
    onScroll() {
      const offset = scroller.current?.scrollTop ?? 0;
      // A list that has just grown is not at its end either, so only a move upwards stops the following.
      if (!isNearEnd()) set(now.isFollowing && offset >= now.offset);
      else if (!now.isJumping) set(true);
      now.offset = offset;
    },
    onResize() {
      if (now.isFollowing || (!now.isJumping && isNearEnd())) follow();
    },
  };
}
