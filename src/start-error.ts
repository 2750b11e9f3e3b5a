/** A reason not to start that the operator can mend. Its message is one line, which says what to do. */
export class StartError extends Error {
  override readonly name = 'StartError';
}
