/** What the client knows of the network and of whether the app is on screen. */
export interface Environment {
  isOnline(): boolean;
  /** Calls `changed` when the network or the app's visibility changes. Returns the function that stops it. */
  watch(changed: () => void): () => void;
}

interface Source {
  addEventListener?(name: string, listener: () => void): void;
  removeEventListener?(name: string, listener: () => void): void;
}

/** Each of these is missing in some runtime. */
interface Globals extends Source {
  document?: Source;
  navigator?: { onLine?: boolean; product?: string; connection?: Source };
}

const globals = globalThis as Globals;

/** Follows a browser's events. Elsewhere it is always online, and never changes. */
export const defaultEnvironment: Environment = {
  isOnline: () => globals.navigator?.onLine !== false,
  watch(changed) {
    const sources: [Source | undefined, string][] = [
      [globals, 'online'],
      [globals, 'offline'],
      [globals.document, 'visibilitychange'],
      [globals.navigator?.connection, 'change'],
    ];
    for (const [source, name] of sources) source?.addEventListener?.(name, changed);
    return () => {
      for (const [source, name] of sources) source?.removeEventListener?.(name, changed);
    };
  },
};

export function guessPlatform(): 'mobile' | 'web' | 'other' {
  if (globals.navigator?.product === 'ReactNative') return 'mobile';
  return globals.document ? 'web' : 'other';
}
