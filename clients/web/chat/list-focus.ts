import type { RefObject } from 'preact';
import { useEffect } from 'preact/hooks';

/** Moves the focus to the message above or below on an arrow key. If no message has it, the lowest in view gets it. */
export function moveFocus(event: KeyboardEvent): void {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const scroller = event.currentTarget as HTMLElement;
  const bubbles = [...scroller.querySelectorAll<HTMLElement>('.bubble')];
  const at = bubbles.findIndex((bubble) => bubble.contains(document.activeElement));
  const isInView = (bubble: HTMLElement): boolean =>
    bubble.getBoundingClientRect().top < scroller.getBoundingClientRect().bottom;
  (at < 0 ? bubbles.findLast(isInView) : bubbles[at + step])?.focus();
}

/**
 * Keeps the focus in the timeline when the control that has it is removed, such as a reaction or "Newest". It goes to
 * the control's message, or else to the list. A browser would drop it to the top of the page.
 */
export function useKeptFocus(scroller: RefObject<HTMLElement | null>): void {
  useEffect(() => {
    const list = scroller.current as HTMLElement;
    const timeline = list.parentElement as HTMLElement;
    let focused: { control: Element; bubble: HTMLElement | null } | undefined;
    timeline.addEventListener('focusin', ({ target }) => {
      const control = target as Element;
      focused = { control, bubble: control.closest('.bubble') };
    });
    timeline.addEventListener('focusout', () =>
      // Some browsers send this event for a removal too, just before the control is gone.
      queueMicrotask(() => {
        if (focused?.control.isConnected && focused.control !== document.activeElement) focused = undefined;
      }),
    );
    const observer = new MutationObserver(() => {
      if (!focused || focused.control.isConnected || document.activeElement !== document.body) return;
      (focused.bubble?.isConnected ? focused.bubble : list).focus({ preventScroll: true });
    });
    observer.observe(timeline, { childList: true, subtree: true });
    return () => observer.disconnect();
  }, []);
}
