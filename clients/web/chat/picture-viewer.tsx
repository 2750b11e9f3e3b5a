import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { type Attached, useDownload } from './attachment.js';

/** Shows a picture over the whole page. Escape closes it, and so does a click on anything but Save. */
export function PictureViewer({ picture, onClose }: { picture: Attached; onClose(): void }): JSX.Element {
  const { link, name, save } = useDownload(picture);
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const saveAndStay = (event: Event): void => {
    event.stopPropagation();
    save();
  };
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: a modal dialog closes on Escape by itself
    <dialog ref={dialog} class="viewer" aria-label={name} onClose={onClose} onClick={() => dialog.current?.close()}>
      <div>
        <bdi>{name}</bdi>
        <button type="button" onClick={saveAndStay}>
          Save
        </button>
        <button type="button" autofocus>
          Close
        </button>
      </div>
      <img src={link?.url} alt={name} />
    </dialog>
  );
}
