/**
 * The `keyCode` of a key that an input method has handled. Safari ends a composition before the final key event
 * arrives, so `isComposing` is false and only this code identifies it.
 */
const INPUT_METHOD_KEY = 229;

/** Whether a key press belongs to an input method (IME), such as the Enter that confirms a word. */
export const isForInputMethod = ({ isComposing, keyCode }: KeyboardEvent): boolean =>
  isComposing || keyCode === INPUT_METHOD_KEY;
