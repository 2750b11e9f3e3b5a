import { statfs } from 'node:fs/promises';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Method } from '../../../protocol/method.js';
import { leases } from '../cluster/tables.js';
import type { Platform } from '../platform.js';

const CHECK_INTERVAL_MS = 250;
const RETRY_MS = 2000;
const LOW_SPACE = "the broker's disk has less free space than minFreeBytes";
/** A row that never exists. Deleting it makes a commit that changes nothing. */
const PROBE_KEY = leases.at('probe');

type DiskDeps = Pick<Platform, 'config' | 'logger' | 'store'>;

/**
 * Monitors the free space under the data directory, because LMDB can crash the process on a completely full disk, and
 * whether the store can write there.
 */
export class DiskMonitor {
  isLow = false;
  #timer: NodeJS.Timeout | undefined;

  private constructor(private readonly platform: DiskDeps) {}

  /**
   * Checks the free space now and then periodically. A cluster node checks nothing, since its data is in PostgreSQL.
   */
  static async start(platform: DiskDeps): Promise<DiskMonitor> {
    const disk = new DiskMonitor(platform);
    if (platform.config.postgres !== undefined) return disk;
    await disk.#check();
    disk.#timer = setInterval(() => disk.#check(), CHECK_INTERVAL_MS).unref();
    return disk;
  }

  /** What keeps the broker from storing data, if anything does. */
  get trouble(): string | undefined {
    if (this.isLow) return `${LOW_SPACE}; free some space`;
    const { failing } = this.platform.store;
    return failing && `the store's ${failing} are failing; see the broker's log, and check its disk`;
  }

  /** Throws `storage_full` while space is low, unless the method only reads or is essential. */
  checkCapacity(method?: Method): void {
    if (!this.isLow || method?.effect === 'read' || method?.isEssential) return;
    throw new HoldlineError('storage_full', `${LOW_SPACE}; try again later`, { retryAfterMs: RETRY_MS });
  }

  close(): void {
    clearInterval(this.#timer);
  }

  async #check(): Promise<void> {
    const { config, logger, store } = this.platform;
    // A broker that is not ready may get no requests, so it must find out by itself that commits work again.
    if (store.failing === 'commits' && store.uncommitted === 0)
      store.write((tx) => tx.delete(PROBE_KEY)).catch(() => {});
    const stats = await statfs(config.data).catch(() => undefined);
    const freeBytes = stats ? stats.bavail * stats.bsize : Infinity;
    const isLow = freeBytes < config.minFreeBytes;
    if (isLow === this.isLow) return;
    this.isLow = isLow;
    if (isLow)
      logger.error({ freeBytes, minFreeBytes: config.minFreeBytes }, 'the disk is nearly full, so writes are refused');
    else logger.info({ freeBytes }, 'the disk has room again');
  }
}
