import { HoldlineError } from '../../protocol/errors.js';
import { Feed } from '../delivery/feed.js';
import { type Heard, type Listener, userTopic } from '../delivery/notices.js';
import type { Peer } from '../delivery/peer.js';
import type { Services } from '../services.js';
import { accounts } from './accounts.js';

/** One device, signed in on one socket. */
export class Session implements Listener {
  readonly id: string;
  readonly feed: Feed;

  constructor(
    private readonly services: Services,
    readonly peer: Peer,
    readonly user: string,
    readonly device: string,
    /** When its token runs out. */
    public expiresAt: number,
  ) {
    this.id = services.node.nextId();
    this.feed = new Feed(services, peer, user, device);
    services.router.subscribe(userTopic(user), this);
  }

  hear(heard: Heard): void {
    const { notice } = heard;
    if (notice.kind !== 'end') this.feed.hear(heard);
    else if (notice.session === this.id) this.peer.end(HoldlineError.from(notice.reason));
  }

  close(): void {
    const { router, store, logger } = this.services;
    router.unsubscribe(userTopic(this.user), this);
    this.feed.close();
    store
      .transact([accounts.at(this.user)], (draft, [account]) => {
        const device = account?.devices.find(({ session }) => session === this.id);
        if (!account || !device) return;
        device.session = undefined;
        device.lastSeenAt = Date.now();
        draft.put(accounts.at(this.user), account);
      })
      .catch((err) => logger.warn({ err }, 'could not record a disconnect'));
  }
}
