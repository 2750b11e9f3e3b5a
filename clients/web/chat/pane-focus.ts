import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';

/** Whether a change of panes has hidden or removed the focused element, as it does on a phone. */
const isFocusLost = (): boolean =>
  document.activeElement === document.body || !document.activeElement?.getClientRects().length;

/** Focuses an element that is no control. Unlike a text field, it does not open a phone's keyboard. */
function focusLandmark(selector: string): void {
  const target = document.querySelector<HTMLElement>(selector);
  target?.setAttribute('tabindex', '-1');
  target?.focus();
}

/**
 * Moves a lost focus into the pane that has appeared. A conversation takes it on its heading, and the list on the line
 * that was open.
 */
export function usePaneFocus(destination: object | undefined): void {
  /** The line of the conversation that is or was open. It is null if that has no line, and undefined if there is none. */
  const line = useRef<HTMLElement | null | undefined>(undefined);
  useLayoutEffect(() => {
    if (destination) line.current = document.querySelector<HTMLElement>('.line[aria-current="true"]');
  });
  useEffect(() => {
    if (!isFocusLost()) return;
    if (destination) focusLandmark('.pane h1');
    else line.current?.focus();
  }, [destination]);
  // The line is checked after every render, because that of a room that was left may go after it has taken the focus.
  useEffect(() => {
    if (destination || line.current === undefined || line.current?.isConnected) return;
    line.current = undefined;
    if (isFocusLost()) focusLandmark('.sidebar');
  });
}
