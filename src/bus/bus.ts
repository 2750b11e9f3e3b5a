/** Carries notices to whichever nodes listen. It may lose them: whatever matters is also in the store. */
export interface Bus<Notice> {
  publish(topic: string, notice: Notice): void;
  /** A node has one listener for each topic. Returns the function that ends the subscription. */
  subscribe(topic: string, listener: (notice: Notice) => void): () => void;
}
