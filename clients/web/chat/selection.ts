import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

interface Selection {
  ref: RefObject<HTMLElement | null>;
  'data-selected': boolean;
  onClick(event: MouseEvent): void;
  onFocusIn(event: FocusEvent): void;
}

/**
 * Returns the props that let a tap or the keyboard select a message's bubble, which shows its actions. Showing them
 * moves other messages, so a pointer changes the selection only with a finished click. A change on hover or on focus
 * would come in the middle of a tap, whose end would then hit whatever had moved under the finger.
 */
export function useSelection(): Selection {
  const ref = useRef<HTMLElement>(null);
  const [isSelected, setSelected] = useState(false);

  useEffect(() => {
    if (!isSelected) return;
    ref.current?.querySelector('.actions')?.scrollIntoView({ block: 'nearest' });
    const listening = new AbortController();
    const deselectIfOutside = ({ target }: Event): void => {
      if (!ref.current?.contains(target as Node)) setSelected(false);
    };
    for (const type of ['click', 'keyup'])
      document.addEventListener(type, deselectIfOutside, { signal: listening.signal });
    return () => listening.abort();
  }, [isSelected]);

  return {
    ref,
    'data-selected': isSelected,
    onClick(event) {
      const target = event.target as Element;
      if (!target.closest('button')) setSelected(!isSelected);
      if (!target.closest('.actions button')) return;
      setSelected(false);
      // The button is about to be hidden, and would take the focus with it.
      ref.current?.focus({ preventScroll: true });
    },
    onFocusIn({ target }) {
      if ((target as Element).matches(':focus-visible')) setSelected(true);
    },
  };
}
