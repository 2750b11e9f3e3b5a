import { useState } from 'preact/hooks';

/** The start of each draft's name in `sessionStorage`. It includes the path, as one origin may serve several brokers. */
const PREFIX = `holdline.draft:${location.pathname}:`;

/**
 * The fields of a form, which outlast a visit to another view and a reload. `edit` changes some of them, and saves them
 * even if the view has closed.
 */
export function useDraft<Draft extends object>(
  name: string,
  blank: Draft,
): [draft: Draft, edit: (change: Partial<Draft>) => void] {
  const read = (): Draft => ({ ...blank, ...JSON.parse(sessionStorage.getItem(PREFIX + name) ?? '{}') });
  const [draft, setDraft] = useState(read);
  const edit = (change: Partial<Draft>): void => {
    setDraft((old) => ({ ...old, ...change }));
    try {
      sessionStorage.setItem(PREFIX + name, JSON.stringify({ ...read(), ...change }));
    } catch {
      // The storage is full, so the draft lasts only as long as its view. An older version must not come back.
      sessionStorage.removeItem(PREFIX + name);
    }
  };
  return [draft, edit];
}

export function clearDrafts(): void {
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(PREFIX)) sessionStorage.removeItem(key);
}
